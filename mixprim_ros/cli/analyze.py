"""`mixprim analyze`."""

import argparse
import json
from collections.abc import Iterator
from pathlib import Path

from mixprim_ros.errors import FileError
from mixprim_ros.util.files import atomic_write
from mixprim_ros.util.notices import print_notice


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    add = parser.add_argument
    add("bags", nargs="+", type=Path, metavar="BAG", help="a bag, or a folder of bags to compare")
    add("--topic", metavar="T", help="the poses or joint states, if several fit; A,B for a team")
    add("--frame", metavar="F", help="give the poses in this frame, through TF")
    add("--base-frame", metavar="F", help="follow this frame in TF (default: base_link)")
    add("--params", metavar="PARAMS.yaml", help="the nodes' parameters: the target and the limits")
    add("--map", metavar="MAP.yaml", help="the floor that was to be covered")
    add("--keepout", metavar="MASK.yaml", help="a keep-out mask for that map")
    add("--model", metavar="MODEL.json", help="the motion that was to be followed")
    add("-o", "--output", type=Path, metavar="REPORT.html", help="write a page with pictures")
    add("--json", type=Path, metavar="FILE", help="write the figures")


def run(arguments: argparse.Namespace) -> None:
    """Print the summary, and write the files that were asked for."""
    from mixprim_ros.analysis.from_bag import analyze_bag, load_expectations
    from mixprim_ros.analysis.summary import figures, summary_text
    from mixprim_ros.recordings.bags.reader import Selection

    bags = list(_bags(arguments.bags))
    _refuse_overwriting(arguments)
    notes: list[str] = []
    expected = load_expectations(
        notes, arguments.params, (arguments.map, arguments.keepout), arguments.model
    )
    topics = [name.strip() for name in (arguments.topic or "").split(",") if name.strip()]
    selection = Selection(topics, arguments.frame, arguments.base_frame)
    analyses = [analyze_bag(bag, selection, expected) for bag in bags]
    results = [figures(analysis) for analysis in analyses]
    if arguments.output:
        from mixprim_ros.analysis.html_report import write_report

        write_report(arguments.output, analyses)
    if arguments.json:
        content = results[0] if len(results) == 1 else {"bags": results}
        with atomic_write(arguments.json) as stream:
            stream.write(f"{json.dumps(content, indent=2)}\n".encode())
    for note in notes + [f"{each['bag']}: {note}" for each in results for note in each["notes"]]:
        print_notice(note)
    if arguments.json != Path("/dev/stdout"):
        print(summary_text(results))
        for path in filter(None, (arguments.output, arguments.json)):
            print(f"Wrote {path}")


def _bags(paths: list[Path]) -> Iterator[Path]:
    from mixprim_ros.recordings.bags.discovery import is_bag, natural_order

    for path in paths:
        if path.is_dir() and not is_bag(path):
            found = [
                entry for entry in natural_order(path) if entry.name[0] != "." and is_bag(entry)
            ]
            if not found:
                raise FileError(path, "holds no bag: no .mcap, .db3 or .bag file")
            yield from found
        else:
            yield path


def _refuse_overwriting(arguments: argparse.Namespace) -> None:
    from mixprim_ros.recordings.bags.discovery import is_bag

    inputs = (arguments.params, arguments.map, arguments.keepout, arguments.model)
    others = [Path(path).resolve() for path in inputs if path]
    for path in filter(None, (arguments.output, arguments.json)):
        if path.resolve() in others or path.is_dir() or is_bag(path):
            raise FileError(path, "is a folder, a bag or another file in use: choose a new name")
        others.append(path.resolve())
