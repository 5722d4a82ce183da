"""`mixprim simulate`: run the ergodic controller's own code and YAML, with no ROS."""

import argparse
import re
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.cover.simulate import Paths, Simulation
from mixprim_ros.errors import FileError, InputError, ParameterError
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.recordings.tables.writer import write_table
from mixprim_ros.robot.simulator_parameters import ImperfectionParameters
from mixprim_ros.util.files import atomic_write
from mixprim_ros.util.notices import printable
from mixprim_ros.util.parameters.parsing import entries, parse
from mixprim_ros.util.parameters.yaml_file import load_parameters

_IMPERFECTIONS = list(entries(ImperfectionParameters, {}))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser._negative_number_matcher = re.compile(r"-\.?\d")  # or -1e-05 is taken for an option
    add = parser.add_argument
    add("parameters", metavar="PARAMS.yaml", help="the parameter file of ergodic_controller")
    add("--duration", type=float, required=True, metavar="S", help="seconds to simulate, at most")
    add(
        "--start",
        type=float,
        nargs="+",
        action="append",
        required=True,
        metavar="X",
        help="one number per dimension, then optionally the yaw; repeat it for a team",
    )
    add(
        "--map",
        metavar="MAP.yaml",
        help="a map_server map, for a file with use_map: true; with job: explore, the hidden truth",
    )
    add("--keepout", metavar="MASK.yaml", help="a keep-out mask for that map")
    add("-o", "--output", required=True, metavar="PATH.csv", help="one row per robot and tick")
    add("--report", metavar="REPORT.html", help="also write the page of `mixprim analyze`")
    add("--plot", metavar="PICTURE.png", help="also write that page's first picture by itself")
    add("--record", metavar="BAG", help="also write a bag, in a new folder")
    group = parser.add_argument_group("an imperfect robot")
    for key, item, _, declaration in _IMPERFECTIONS:
        unit = declaration.unit.upper() or "N"
        group.add_argument(_flag(key), type=item, metavar=unit, help=declaration.description)


def run(arguments: argparse.Namespace) -> None:
    """Simulate, write the results, and say how it ended."""
    parameters = load_parameters(arguments.parameters, ControllerParameters, "ergodic_controller")
    _check_options(arguments, parameters)
    grid, keepout = (_read_map(path) for path in (arguments.map, arguments.keepout))
    try:
        simulation = Simulation(parameters, arguments.start, _imperfections(arguments), grid)
    except ParameterError as error:
        raise FileError(arguments.parameters, str(error)) from None
    if keepout is not None:
        for controller in simulation.controllers:
            controller.set_keepout(keepout)
    simulation.count_ticks(arguments.duration)
    try:
        paths = simulation.run(arguments.duration, progress=sys.stderr.isatty())
    except InputError as error:  # a start in a wall, or a target out of reach
        raise FileError(arguments.map or arguments.parameters, str(error)) from None
    names = ["time", "robot", *"xyz"[: parameters.dimension], "yaw"]
    write_table(arguments.output, names, _rows(paths))
    if arguments.report or arguments.plot or arguments.record:
        _write_extras(arguments, parameters, paths, (grid, keepout))
    _summarise(arguments, simulation, paths)


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def _imperfections(arguments: argparse.Namespace) -> ImperfectionParameters:
    try:
        given = {each.key: getattr(arguments, each.key) for each in _IMPERFECTIONS}
        return parse(ImperfectionParameters, given)
    except ParameterError as error:
        raise InputError(f"{_flag(error.key)} {error.cause}") from None


def _check_options(arguments: argparse.Namespace, parameters: ControllerParameters) -> None:
    """Refuse now what would otherwise fail, or do harm, after the run."""
    if parameters.use_map and not arguments.map:
        raise FileError(arguments.parameters, "sets use_map: give the map with --map MAP.yaml")
    if (arguments.map or arguments.keepout) and not parameters.use_map:
        cause = "does not set use_map: true, so the node would ignore the map"
        raise FileError(arguments.parameters, cause)
    if parameters.target.source == "grid":
        cause = "waits for a target on ~/target. To simulate a grid, set target.source: image"
        raise FileError(arguments.parameters, cause)
    target = parameters.target
    inputs = (arguments.parameters, arguments.map, arguments.keepout, target.model, target.image)
    taken = {Path(path).resolve() for path in inputs if path}
    for path in filter(
        None, (arguments.output, arguments.report, arguments.plot, arguments.record)
    ):
        if Path(path).resolve() in taken:
            raise FileError(path, "is an input, or another output: choose a new name")
        taken.add(Path(path).resolve())
    for path in filter(None, (arguments.output, arguments.report, arguments.plot)):
        if Path(path).is_dir():
            raise FileError(path, "is a folder: name a file")
    if arguments.plot and Path(arguments.plot).suffix.lower() != ".png":
        raise FileError(arguments.plot, "must end in .png")
    if arguments.record:
        from mixprim_ros.recordings.bags.writer import check_bag_folder

        check_bag_folder(arguments.record)


def _read_map(path: str | None) -> Grid | None:
    if not path:
        return None
    from mixprim_ros.maps.map_file import read_map

    return read_map(path, _warn)


def _rows(paths: Paths) -> Iterator[list[float]]:
    for time, positions, yaws in zip(paths.times, paths.positions, paths.yaws, strict=True):
        for robot, (position, yaw) in enumerate(
            zip(positions.tolist(), yaws.tolist(), strict=True)
        ):
            yield [float(time), robot, *position, yaw]


def _write_extras(
    arguments: argparse.Namespace,
    parameters: ControllerParameters,
    paths: Paths,
    grids: tuple[Grid | None, Grid | None],
) -> None:
    from mixprim_ros.recordings.bags.track import Robot

    (grid, keepout), count = grids, paths.yaws.shape[1]
    commands = paths.commands.copy()
    if parameters.command.frame == "world":
        turned = (commands[..., 0] + 1j * commands[..., 1]) * np.exp(-1j * paths.yaws)
        commands[..., 0], commands[..., 1] = turned.real, turned.imag
    robots = [
        Robot.from_arrays(
            paths.times,
            paths.positions[:, index],
            paths.yaws[:, index],
            commands[:, index],
            frame=parameters.global_frame or ("map" if grid else "odom"),
            namespace=f"robot_{index}" if count > 1 else "",
        )
        for index in range(count)
    ]
    if arguments.record:
        from mixprim_ros.recordings.bags.writer import write_bag

        write_bag(arguments.record, robots, grid)
    if arguments.report or arguments.plot:
        from mixprim_ros.analysis.analyze import Expectations, Run, analyze
        from mixprim_ros.analysis.charts import first_picture
        from mixprim_ros.analysis.html_report import write_report

        name = Path(arguments.parameters).name
        analysis = analyze(
            Run(name, robots), Expectations(parameters=parameters, map=grid, keepout=keepout)
        )
        if arguments.report:
            write_report(arguments.report, [analysis])
        if arguments.plot:
            with atomic_write(arguments.plot) as stream:
                stream.write(first_picture(analysis))


def _summarise(arguments: argparse.Namespace, simulation: Simulation, paths: Paths) -> None:
    for index, controller in enumerate(simulation.controllers):
        if controller.reason and controller.state != "succeeded":
            _warn(f"robot {index} ends {controller.state}: {controller.reason}")
    if not Path(arguments.output).is_file():  # a pipe gets the table alone
        return
    values = simulation.controllers[0].status_values()
    ends = values.keys() & {"progress", "known_area", "belief_left"}
    metric = None if ends else simulation.controllers[0].metric
    score = "" if metric is None else f" The ergodic metric ends at {metric:.3g}."
    print(printable(f"Wrote {paths.yaws.size} rows to {arguments.output}.{score}"))
    if outcome := _outcome(simulation, float(paths.times[-1])):
        print(printable(outcome))
    for path in filter(None, (arguments.report, arguments.plot, arguments.record)):
        print(printable(f"Wrote {path}"))


def _outcome(simulation: Simulation, duration: float) -> str:
    """Return how far the job came, as the first robot's status tells it."""
    controller = simulation.controllers[0]
    if simulation.ended:
        return f"The job {controller.state} after {duration:.1f} s: {controller.reason}."
    values = controller.status_values()
    undone = f"The job is not done after {duration:.1f} s: "
    if "known_area" in values:
        return f"{undone}{values['known_area']:.1f} m² is mapped."
    if "belief_left" in values:
        return f"{undone}{values['belief_left']:.1%} of the belief is left."
    if "covered" not in values:
        return ""
    text = f"{values['covered']:.1%} of the floor is covered."
    if values["unreachable_area"] >= 0.1:
        text += f" Beyond the floor, {values['unreachable_area']:.1f} m² of free space is cut off."
    return undone + text if "progress" in values else text


def _warn(text: str) -> None:
    print(f"mixprim simulate: {printable(text)}", file=sys.stderr)
