"""One storage file: read with `rosbags` while it is sound, and salvaged where it is not."""

import collections
import contextlib
import shutil
import sqlite3
import tempfile
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from rosbags import rosbag1, rosbag2

from mixprim_ros.errors import FileError
from mixprim_ros.recordings.bags.container import Container, container_of
from mixprim_ros.recordings.bags.salvage import Damage, Message, mcap_messages, ros1_messages, zstd
from mixprim_ros.recordings.bags.salvage_sqlite import sqlite_messages
from mixprim_ros.util.notices import Notify, ignore, with_progress

_SALVAGERS = {
    Container.MCAP: mcap_messages,
    Container.ROS1: ros1_messages,
    Container.SQLITE: sqlite_messages,
}
_SPARE_DISK = 2**28
_BLOCK = 2**17


class Storage:
    """An open MCAP, sqlite3 or ROS 1 file. Nothing is written beside it.

    Attributes:
        counts: The number of messages by topic and type.
        is_ros1: Whether its messages are serialised as in ROS 1.
        span: The recorder's first and last time (ns).
    """

    def __init__(self, path: Path, stack: contextlib.ExitStack, notify: Notify) -> None:
        """Open a file until `stack` closes, or raise a FileError."""
        self._path, self._notify = path, notify
        self._damage = Damage()
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="mixprim-")))
        try:
            self._container, self._file = self._prepare(scratch)
        except OSError as error:
            cause = (
                f"cannot be unpacked into {scratch.parent} (set TMPDIR): {error.strerror or error}"
            )
            raise FileError(path, cause) from error
        with self._file.open("rb") as stream:
            converted = stream.read(25).endswith(b"\4\0\0\0ros1")  # an MCAP header's profile
        self.is_ros1 = converted or self._container is Container.ROS1
        self.counts = collections.Counter[tuple[str, str]]()
        self.span = (0, 0)
        self._reader: Any = None
        try:
            self._open(stack)
        except Exception:  # on damaged files, rosbags lets any error of its parsers through
            self._survey()

    def messages(self, topics: Collection[str]) -> Iterator[Message]:
        """Yield the messages of some topics. Those of other topics are not decoded."""
        expected = sum(count for (topic, _), count in self.counts.items() if topic in topics)
        latest: dict[str, int] = {}
        if self._reader and expected:
            with contextlib.suppress(Exception):  # the salvage goes on from here
                wanted = [each for each in self._reader.connections if each.topic in topics]
                for connection, time, data in self._reader.messages(wanted):
                    message = Message(connection.topic, connection.msgtype, int(time), bytes(data))
                    latest[message.topic] = message.time
                    expected -= 1
                    yield message
        if expected <= 0:
            return
        for message in self._salvage():
            if message.topic in topics and message.time > latest.get(message.topic, -1):
                expected -= 1
                yield message
        if expected > 0:
            self._notify(f"{self._path.name} is damaged: {expected} wanted message(s) are lost")

    def _prepare(self, scratch: Path) -> tuple[Container, Path]:
        """Return the format, and a file in `scratch` with the plain name that rosbags needs."""
        source, container = self._path, container_of(self._path)
        if container is Container.ZSTD:
            source = self._unpack(scratch / "unpacked")
            container = container_of(source)
        if container not in _SALVAGERS or container is None:
            empty = not self._path.stat().st_size
            cause = "is not a bag: it starts like no MCAP, sqlite3 or ROS 1 file"
            raise FileError(self._path, "is empty" if empty else cause)
        file = scratch / ("bag.db3" if container is Container.SQLITE else "bag.mcap")
        logs = [Path(f"{self._path}-{suffix}") for suffix in ("wal", "journal")]
        if logs := [log for log in logs if log.is_file() and log.stat().st_size]:
            _replay_logs(source, logs, file)
        else:
            file.symlink_to(source.resolve())
        return container, file

    def _unpack(self, target: Path) -> Path:
        room = shutil.disk_usage(target.parent).free - _SPARE_DISK
        with zstd.open(self._path) as packed, target.open("wb") as plain:
            blocks = iter(lambda: packed.read1(_BLOCK), b"")
            try:
                for block in with_progress(blocks, 0, f"unpacking {self._path.name}", "blocks"):
                    if plain.write(block) + plain.tell() > room:
                        raise OSError("there is not enough room")
            except (EOFError, zstd.ZstdError):
                self._damage.cut_off = True
        return target

    def _open(self, stack: contextlib.ExitStack) -> None:
        reader = (rosbag1.Reader if self.is_ros1 else rosbag2.Reader)(self._file)
        reader.open()
        stack.callback(reader.close)
        for each in reader.connections:
            self.counts[str(each.topic), str(each.msgtype)] += int(each.msgcount)
        if not self.counts.total():
            raise ValueError("the index may be all that is empty")
        self._reader, self.span = reader, (reader.start_time, reader.end_time)

    def _survey(self) -> None:
        self.counts.clear()
        first, last = 2**63, 0
        for message in with_progress(self._salvage(), 0, f"scanning {self._path.name}", "messages"):
            self.counts[message.topic, message.type] += 1
            first, last = min(first, message.time), max(last, message.time)
        self.span = (min(first, last), last)
        if self._damage.cut_off or self._damage.bad_blocks:
            state, rest = (
                ("cut off", "what came later") if self._damage.cut_off else ("damaged", "the rest")
            )
            self._notify(
                f"{self._path.name} is {state}: {self.counts.total()} whole messages over "
                f"{(last - self.span[0]) * 1e-9:.1f} s are read, and {rest} is missing"
            )

    def _salvage(self) -> Iterator[Message]:
        damage = Damage()
        with self._file.open("rb") as stream:
            yield from _SALVAGERS[self._container](stream, damage)
        self._damage = Damage(self._damage.cut_off or damage.cut_off, damage.bad_blocks)


def time_span(path: Path) -> tuple[float, float]:
    """Return the recorder's first and last time (s) in a storage file."""
    with contextlib.ExitStack() as stack:
        start, end = Storage(path, stack, ignore).span
    return start * 1e-9, end * 1e-9


def _replay_logs(database: Path, logs: list[Path], target: Path) -> None:
    """Let SQLite apply, to a copy, the logs that a recorder left behind when it died."""
    shutil.copyfile(database, target)
    for log in logs:
        shutil.copyfile(log, f"{target}-{log.name.rpartition('-')[2]}")
    with contextlib.suppress(sqlite3.Error), contextlib.closing(sqlite3.connect(target)) as copy:
        copy.execute("PRAGMA journal_mode=DELETE")
