"""A bag of one or more storage files, as a stream of decoded messages."""

import collections
import contextlib
import functools
import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from mixprim_ros.errors import FileError
from mixprim_ros.recordings.bags.container import Container
from mixprim_ros.recordings.bags.discovery import storage_files
from mixprim_ros.recordings.bags.salvage import Message, unpack
from mixprim_ros.recordings.bags.storage import Storage
from mixprim_ros.util.files import read_bytes
from mixprim_ros.util.notices import Notify, listing, with_progress

_TURTLE = "float32 x\nfloat32 y\nfloat32 theta\nfloat32 linear_velocity\nfloat32 angular_velocity"
_TRANSFORMS = "geometry_msgs/TransformStamped[] transforms"
_MORE_TYPES = {
    "geometry_msgs/msg/Pose2D": "float64 x\nfloat64 y\nfloat64 theta",
    "tf/msg/tfMessage": _TRANSFORMS,
    "tf2_msgs/msg/TFMessage": _TRANSFORMS,
    "turtlesim/msg/Pose": _TURTLE,
    "turtlesim_msgs/msg/Pose": _TURTLE,
}
_LONGEST_METADATA = 2**24


class Topic(NamedTuple):
    """A topic of a bag."""

    name: str
    type: str
    messages: int

    def __str__(self) -> str:
        return f"{self.name} ({self.type.rpartition('/')[2]}, {self.messages})"


class Bag:
    """An open bag.

    Attributes:
        topics: Its topics by name.
        notify: Hears what is missing or assumed.
    """

    def __init__(self, path: Path, storages: list[Storage], notify: Notify) -> None:
        self.path, self.notify = path, notify
        self._storages = storages
        counts = sum((storage.counts for storage in storages), collections.Counter[Any]())
        counts.update({key: 0 for storage in storages for key in storage.counts})
        by_count = sorted(counts.items(), key=lambda item: (item[0][0], item[1]))
        self.topics = {name: Topic(name, kind, count) for (name, kind), count in by_count}

    def messages(self, names: Collection[str]) -> Iterator[tuple[str, int, Any]]:
        """Yield the topic, the recorder's time (ns) and the decoded message, for some topics."""
        total = sum(self.topics[name].messages for name in names)
        stream = ((s.is_ros1, message) for s in self._storages for message in s.messages(names))
        broken = collections.Counter[str]()
        for is_ros1, message in with_progress(stream, total, self.path.name, "messages"):
            if message.type != self.topics[message.topic].type:
                continue
            try:
                decoded = _decode(message, is_ros1)
            except Exception:  # generated decoders fail in many ways on wrong bytes
                broken[message.topic] += 1
            else:
                yield message.topic, message.time, decoded
        for topic, count in broken.items():
            self.notify(f"{count} message(s) on {topic} cannot be decoded, and are left out")

    def error(self, cause: str) -> FileError:
        """Return an error that lists the bag's topics after the cause."""
        topics = listing([str(topic) for topic in self.topics.values()], 60)
        return FileError(self.path, f"{cause}. Its topics are: {topics or 'none'}")


@contextlib.contextmanager
def open_bag(path: Path, notify: Notify) -> Iterator[Bag]:
    """Open a storage file, or a folder of them, with or without its `metadata.yaml`.

    Raises:
        FileError: If there is no readable storage file.
    """
    path = path.parent if path.name == "metadata.yaml" and path.is_file() else path
    metadata = _metadata(path)
    files = _listed_files(path, metadata, notify) if path.is_dir() else [path]
    with contextlib.ExitStack() as stack:
        storages = []
        for file in files:
            try:
                storages.append(Storage(file, stack, notify))
            except FileError as error:
                if file is files[-1] and not storages:
                    raise
                notify(f"{file.name} {error.cause}, so its part of the recording is missing")
        total = sum(storage.counts.total() for storage in storages)
        declared = re.search(r"^  message_count: (\d{1,18})", metadata, re.MULTILINE)
        if declared and int(declared[1]) > total:
            notify(f"metadata.yaml counts {declared[1]} messages, but only {total} are there")
        yield Bag(path, storages, notify)


@functools.cache
def typestore(ros1: bool = False) -> Typestore:
    """Return the standard types, whose layout is the same in every distribution of a ROS."""
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_HUMBLE)
    for name, definition in _MORE_TYPES.items():
        if name not in store.types:
            store.register(get_types_from_msg(definition, name))
    return store


def _decode(message: Message, is_ros1: bool) -> Any:
    if is_ros1:
        return typestore(True).deserialize_ros1(message.data, message.type)
    packed = message.data.startswith(Container.ZSTD.value)
    data = unpack(message.data, "zstd") if packed else message.data
    return typestore().deserialize_cdr(data, message.type)


def _metadata(folder: Path) -> str:
    """Return the text of `metadata.yaml`. It is only a hint, and may be absent or invalid."""
    try:
        return read_bytes(folder / "metadata.yaml", _LONGEST_METADATA).decode(errors="replace")
    except FileError:
        return ""


def _listed_files(folder: Path, metadata: str, notify: Notify) -> list[Path]:
    """Return the files that the metadata lists if they are there, else those that are."""
    present = storage_files(folder)
    if not present:
        raise FileError(folder, "holds no .mcap, .db3 or .bag file")
    listed: list[str] = []
    if found := re.search(r"relative_file_paths:\s*((?:- .*\s*)+)", metadata):
        listed = [_stem(name.strip("'\" \r")) for name in re.findall(r"- (.*)", found[1])]
    stems = {_stem(file.name): file for file in present}
    missing = [name for name in listed if name not in stems]
    if missing:
        names = listing([file.name for file in present], 4)
        notify(f"metadata.yaml names {listing(missing, 4)}, which is missing; reading {names}")
    return [stems[name] for name in dict.fromkeys(listed)] if listed and not missing else present


def _stem(name: str) -> str:
    return Path(name).name.removesuffix(".zstd")
