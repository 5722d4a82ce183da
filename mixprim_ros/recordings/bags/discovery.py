"""Which files make up a bag. Content decides, since names and metadata are often stale."""

import re
from pathlib import Path

from mixprim_ros.errors import FileError
from mixprim_ros.recordings.bags.container import container_of

_SUFFIX = re.compile(r"\.(mcap|db3|bag)(\.zstd?|\.active)?$", re.IGNORECASE)
_PART = re.compile(r"(.*?)(_[-\d]{19})?_(\d+)\.[^_]*")
_LONGEST_PAUSE = 2.0  # s between the parts of one recording


def natural_order(folder: Path) -> list[Path]:
    """Return a folder's entries, with `2` before `10`."""
    try:
        entries = list(folder.iterdir())
    except OSError as error:
        raise FileError(folder, f"cannot be read: {error.strerror or error}") from error
    return sorted(entries, key=lambda p: re.sub(r"\d+", lambda n: n[0].zfill(20), p.name))


def storage_files(folder: Path) -> list[Path]:
    """Return a folder's storage files in order, without the packed twins of unpacked ones."""
    files = [p for p in natural_order(folder) if _SUFFIX.search(p.name) and p.name[0] != "."]
    present = set(files)
    return [p for p in files if p.is_file() and p.with_suffix("") not in present]


def is_bag(path: Path) -> bool:
    """Return whether a path is one recording: a storage file, its metadata, or their folder."""
    if not path.is_dir():
        named = path.name == "metadata.yaml" or bool(_SUFFIX.search(path.name))
        return path.is_file() and (named or container_of(path) is not None)
    files = storage_files(path)
    if (path / "metadata.yaml").is_file():
        return bool(files) or b"rosbag2_bagfile" in _start(path / "metadata.yaml")
    others = any(
        storage_files(entry) if entry.is_dir() else entry.suffix.lower() in (".csv", ".npy")
        for entry in natural_order(path)
    )
    return not others and (len(files) == 1 or (len(files) > 1 and _are_parts(files)))


def _start(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            return stream.read(200)
    except OSError:
        return b""


def _are_parts(files: list[Path]) -> bool:
    """Return whether numbered files follow each other in time without a pause."""
    from mixprim_ros.recordings.bags.storage import time_span

    names = [_PART.fullmatch(path.name) for path in files]
    if not all(names) or len({found[1] for found in names if found}) > 1:
        return False
    (start, end), (next_start, _) = time_span(files[0]), time_span(files[1])
    return start < next_start and -0.1 < next_start - end < _LONGEST_PAUSE
