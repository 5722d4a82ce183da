"""`mixprim demo`: learn a motion, play it and cover its density, with real ROS nodes.

`mixprim demo NAME` shows one job, with no ROS, and prints the commands that do it.
"""

import argparse
import contextlib
import importlib.util
import os
import shlex
import threading
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mixprim_ros.demo.jobs import JOBS, Job, data_folder
from mixprim_ros.demo.log import DemoLog
from mixprim_ros.demo.processes import running_nodes
from mixprim_ros.demo.scene import PLAYING_TIME, Scene
from mixprim_ros.demo.synthetic import synthetic_demonstrations
from mixprim_ros.errors import InputError, MixprimError
from mixprim_ros.recordings.reading import read_demonstrations
from mixprim_ros.util.notices import listing, print_notice, printable
from mixprim_ros.util.ros_domain import private_environment

_DURATION, _LONGEST = 20.0, 3600.0  # s
_FOLDER = Path("mixprim_demo")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add(
        "inputs",
        nargs="*",
        metavar="INPUT",
        help="a job's name, or tables, bags or folders; default: synthetic",
    )
    add("--duration", type=float, metavar="S", help="seconds to drive; default: 20, or the job's")
    add("-o", "--output", type=Path, metavar="DIR", help=f"default: {_FOLDER}, or {_FOLDER}/NAME")
    add("--record", action="store_true", help="also write the drive as a bag, DIR/bag")
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = "\n  ".join(
        ["jobs by name, which need no ROS:", *(f"{n:9}{job.summary}" for n, job in JOBS.items())]
    )


def run(arguments: argparse.Namespace) -> None:
    """Show the job that is named, or else both jobs on the nodes."""
    if arguments.duration is not None and not 0.0 < arguments.duration <= _LONGEST:
        raise InputError(f"--duration must be above 0 and at most {_LONGEST:g} s")
    name = arguments.inputs[0] if len(arguments.inputs) == 1 else ""
    if name.isalpha() and not Path(name).exists():
        if name not in JOBS:
            raise InputError(f"{name}: no such file or job. The jobs are {', '.join(JOBS)}")
        _show_job(JOBS[name], arguments.output or _FOLDER / name, arguments)
        return
    if name in JOBS:
        print_notice(f"{name} is in this folder, so it is read. Go elsewhere to see the job")
    _show_nodes(arguments.output or _FOLDER, arguments)


def _show_job(job: Job, folder: Path, arguments: argparse.Namespace) -> None:
    options = []
    if job.duration is not None:
        options = ["--duration", f"{arguments.duration or job.duration:g}"]
        options += ["--record", _short(folder / "bag")] * arguments.record
    elif arguments.duration or arguments.record:
        drives = ", ".join(name for name, each in JOBS.items() if each.duration)
        raise InputError(f"--duration and --record are for the jobs that drive a base: {drives}")
    print(f"This demo will {job.summary}. Its data is synthetic.", flush=True)
    for line in job.commands:
        places = {"data": _short(data_folder()), "out": _short(folder)}
        _run_command([word.format(**places) for word in line.split()] + options)
    if job.module:
        importlib.import_module(f"mixprim_ros.demo.{job.module}").show(folder / "demo.png")
    print(printable(f"\nPicture: {(folder / 'demo.png').resolve()}"))
    print(f"Read on in the manual: docs/{job.page}")


def _run_command(words: list[str]) -> None:
    """Print a `mixprim` command as a user would type it, and run it."""
    print("\n" + printable(f"$ mixprim {shlex.join(words)}"), flush=True)
    command = importlib.import_module(f"mixprim_ros.cli.{words[0]}")
    command.add_arguments(parser := argparse.ArgumentParser(prog=f"mixprim {words[0]}"))
    command.run(parser.parse_args(words[1:]))


def _short(path: Path) -> str:
    """Return a path from the working folder if it lies in there, and never like an option."""
    path, here = path.resolve(), Path.cwd()
    short = str(path.relative_to(here) if path.is_relative_to(here) else path)
    return f"./{short}" if short.startswith("-") else short


def _show_nodes(folder: Path, arguments: argparse.Namespace) -> None:
    """Learn, run the nodes, and draw what they did."""
    from mixprim_ros.recordings.bags.writer import check_bag_folder

    if arguments.record:
        check_bag_folder(folder / "bag")
    if importlib.util.find_spec("rclpy") is None:
        raise MixprimError(
            "the demo needs ROS 2: source a distribution, or install the extra 'ros'"
        )
    scene, title = _learn(arguments.inputs)
    with _run_nodes(scene.write(folder), arguments.duration or _DURATION) as log:
        from mixprim_ros.demo.picture import draw

        draw(scene, log, title, folder / "demo.png")
    print(f"The ergodic metric went from {log.metrics[0][1]:.2g} to {log.metrics[-1][1]:.2g}.")
    if arguments.record:
        _record(log, folder / "bag")
    print(printable(f"Picture: {(folder / 'demo.png').resolve()}"))


def _learn(inputs: list[str]) -> tuple[Scene, str]:
    notes: list[str] = []  # shown only on success: a failure ends with its one message
    if inputs:
        demonstrations = read_demonstrations(inputs, notify=notes.append)
        origin = f"from {listing([Path(each).resolve().name for each in inputs], 3)}"
    else:
        demonstrations, origin = synthetic_demonstrations(), "(synthetic)"
    scene = Scene.learn(demonstrations)
    title = f"{len(demonstrations)} demonstration{'s' * (len(demonstrations) > 1)} {origin}"
    for note in notes:
        print_notice(note)
    print(printable(f"Learned a ProMP: {title}."), flush=True)
    return scene, title


@contextlib.contextmanager
def _run_nodes(parameters: Path, duration: float) -> Iterator[DemoLog]:
    """Run both jobs, and give their log while the nodes shut down."""
    domain = os.environ.get("ROS_DOMAIN_ID")
    os.environ.update(private_environment())
    domain = os.environ["ROS_DOMAIN_ID"] = domain or os.environ["ROS_DOMAIN_ID"]
    namespace = f"/mixprim_demo_{os.getpid()}"
    print(f"Starting three nodes on localhost: domain {domain}, under {namespace}.", flush=True)
    with running_nodes(parameters, namespace, parameters.with_name("nodes.log")) as processes:
        from mixprim_ros.demo.client import connected  # rclpy loads while the nodes do

        with connected(namespace, processes) as client:
            client.play(PLAYING_TIME)
            # Matplotlib loads while the robot drives, and not while the user waits.
            picture = "mixprim_ros.demo.picture"
            threading.Thread(target=importlib.import_module, args=[picture], daemon=True).start()
            client.explore(duration)
            processes.terminate()
        yield client.log


def _record(log: DemoLog, folder: Path) -> None:
    from mixprim_ros.recordings.bags.track import Robot
    from mixprim_ros.recordings.bags.writer import write_bag

    times, positions, velocities = np.split(np.array(log.poses), [1, 3], axis=1)
    commands = np.pad(velocities, [(0, 0), (0, 4)])
    metrics = np.interp(times[:, 0], *np.array(log.metrics).T)
    write_bag(folder, [Robot.from_arrays(times[:, 0], positions, None, commands, metrics)])
    print(printable(f"Bag: {folder.resolve()}"))
