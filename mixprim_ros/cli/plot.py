"""`mixprim plot`: draw a model with its uncertainty."""

import argparse
from pathlib import Path

from mixprim_ros.analysis.model_plot import plot_model
from mixprim_ros.teach.models.model_file import load_model
from mixprim_ros.util.notices import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("model", metavar="MODEL.json", help="a file from `mixprim fit`")
    parser.add_argument(
        "-o", "--output", required=True, metavar="PICTURE.png", help="a .png, .svg or .pdf file"
    )


def run(arguments: argparse.Namespace) -> None:
    """Load and draw."""
    plot_model(load_model(arguments.model), Path(arguments.model).name, arguments.output)
    print(printable(f"Wrote {arguments.output}"))
