"""`mixprim plot`: draw a model with its uncertainty."""

import argparse
from pathlib import Path

from mixprim_ros.analysis.model_plot import plot_model
from mixprim_ros.cli import motion_options
from mixprim_ros.teach.handling.route import tool_path
from mixprim_ros.util.notices import print_notice, printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("model", metavar="MODEL.json", help="a file from `mixprim fit`")
    parser.add_argument(
        "-o", "--output", required=True, metavar="PICTURE.png", help="a .png, .svg or .pdf file"
    )
    motion_options.add_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    """Load, bend and draw."""
    motion = motion_options.Motion(arguments, in_si=bool(arguments.obstacle))
    bent, title = tool_path(motion.route()), Path(arguments.model).name
    obstacles = () if motion.workspace is None else motion.workspace.obstacles
    plot_model(motion.model, title, arguments.output, bent, obstacles, motion.via_phases)
    for note in motion.notes:
        print_notice(note)
    print(printable(f"Wrote {arguments.output}"))
