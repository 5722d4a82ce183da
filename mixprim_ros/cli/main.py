"""The `mixprim` command.

Each subcommand is a module of this package with `add_arguments(parser)` and `run(arguments)`.
Only the chosen one is imported, so the start is quick.
"""

import argparse
import importlib
import sys
from collections.abc import Sequence

from mixprim_ros.errors import InputError, MixprimError
from mixprim_ros.util.notices import printable

COMMANDS = {
    "demo": "teach a motion and cover a space on real ROS nodes, or show one job by name",
    "fit": "learn a model from demonstrations",
    "generate": "write a model's trajectory as a table",
    "plot": "draw a model with its uncertainty",
    "simulate": "cover, sweep, explore or search with a simulated robot, without ROS",
    "analyze": "report what a robot did in a bag",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a subcommand. Return 0, 2 for bad input, or 1 for any other failure."""
    words = list(sys.argv[1:] if argv is None else argv)
    arguments = _parser(words[0] if words else "").parse_args(words)
    try:
        arguments.run(arguments)
    except MixprimError as error:
        print(f"mixprim {arguments.command}: {printable(str(error))}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except MemoryError:
        print(f"mixprim {arguments.command}: the input does not fit in memory", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mixprim", description="Movement primitives and ergodic control for ROS 2."
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if name == chosen:
            module = importlib.import_module(f"mixprim_ros.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser
