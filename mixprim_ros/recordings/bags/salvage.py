"""Reading what is whole in an MCAP or ROS 1 file whose index is lost or wrong.

Both formats are a series of records that carry their own length, and declare each topic before its
first message. So a file that was cut off can be read from the start, up to the cut.
"""

import bz2
import contextlib
import io
import struct
import sys
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import BinaryIO, NamedTuple

import lz4.frame

from mixprim_ros.recordings.bags.container import Container
from mixprim_ros.util.size_limits import MAX_BAG_CHUNK_BYTES

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

__all__ = ["Damage", "Message", "mcap_messages", "ros1_messages", "unpack", "zstd"]

_BAD_DATA = (EOFError, KeyError, OSError, RuntimeError, ValueError, struct.error, zstd.ZstdError)
_SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _DATA_END = 0x03, 0x04, 0x05, 0x06, 0x0F
_ROS1_MESSAGE, _ROS1_CHUNK, _ROS1_CHUNK_INFO, _ROS1_CONNECTION = b"\2", b"\5", b"\6", b"\7"


class Message(NamedTuple):
    """One serialised message, with the recorder's time in nanoseconds."""

    topic: str
    type: str
    time: int
    data: bytes


@dataclass
class Damage:
    """What a pass over a file could not read."""

    cut_off: bool = False
    bad_blocks: int = 0


def unpack(data: bytes, compression: str) -> bytes:
    """Decompress as much of `data` as is there, up to the limit on a chunk's size."""
    if compression in ("", "none"):
        return data
    makers = {
        "zstd": zstd.ZstdDecompressor,
        "lz4": lz4.frame.LZ4FrameDecompressor,
        "bz2": bz2.BZ2Decompressor,
    }
    return makers[compression]().decompress(data, MAX_BAG_CHUNK_BYTES)


def mcap_messages(stream: BinaryIO, damage: Damage) -> Iterator[Message]:
    """Yield an MCAP file's whole messages in the order they were written."""
    schemas: dict[int, str] = {}
    channels: dict[int, tuple[str, str]] = {}
    stream.seek(len(Container.MCAP.value))
    for kind, body in _mcap_records(stream, damage):
        with contextlib.suppress(*_BAD_DATA):
            if kind == _MESSAGE:
                channel, _, time, _ = struct.unpack_from("<HIQQ", body)
                yield Message(*channels[channel], time, body[22:])
            elif kind == _SCHEMA:
                schemas[struct.unpack_from("<H", body)[0]] = _type_name(_text(body, 2))
            elif kind == _CHANNEL:
                channel, schema = struct.unpack_from("<HH", body)
                channels[channel] = (_text(body, 4), schemas.get(schema, ""))


def _mcap_records(stream: BinaryIO, damage: Damage) -> Iterator[tuple[int, bytes]]:
    for kind, body, whole in _sized_records(stream):
        if kind == _DATA_END:
            return
        if kind != _CHUNK:
            yield (kind, body) if whole else (0, b"")
            continue
        try:
            inner = _sized_records(io.BytesIO(_mcap_chunk(body, whole)))
        except _BAD_DATA:
            damage.bad_blocks += whole
        else:
            yield from ((kind, body) for kind, body, whole in inner if whole)
    damage.cut_off = True


def _mcap_chunk(body: bytes, whole: bool) -> bytes:
    (checksum,) = struct.unpack_from("<I", body, 24)
    compression = _text(body, 28)
    content = unpack(body[40 + len(compression) :], compression)
    if whole and checksum and zlib.crc32(content) != checksum:
        raise ValueError("wrong checksum")
    return content


def _sized_records(stream: BinaryIO) -> Iterator[tuple[int, bytes, bool]]:
    while len(start := stream.read(9)) == 9 and start[0]:
        size = int.from_bytes(start[1:], "little")
        body = _read(stream, size)
        yield start[0], body, len(body) == size
        if len(body) < size:
            return


def _read(stream: BinaryIO, size: int) -> bytes:
    """Read up to `size` bytes; a size past the limit is damage, and is not allocated."""
    return stream.read(size) if size <= MAX_BAG_CHUNK_BYTES else b""


def _text(body: bytes, offset: int) -> str:
    (size,) = struct.unpack_from("<I", body, offset)
    return body[offset + 4 : offset + 4 + size].decode()


def _type_name(name: str) -> str:
    """Spell a ROS 1 type as ROS 2 does."""
    return name.replace("/", "/msg/") if name.count("/") == 1 else name


def ros1_messages(stream: BinaryIO, damage: Damage) -> Iterator[Message]:
    """Yield a ROS 1 bag's whole messages in the order they were written."""
    connections: dict[bytes, tuple[str, str]] = {}
    stream.seek(len(Container.ROS1.value))
    for header, body in _ros1_records(stream, damage):
        with contextlib.suppress(*_BAD_DATA):
            if header[b"op"] == _ROS1_MESSAGE:
                seconds, nanoseconds = struct.unpack("<II", header[b"time"])
                yield Message(*connections[header[b"conn"]], seconds * 10**9 + nanoseconds, body)
            elif header[b"op"] == _ROS1_CONNECTION:
                kind = _type_name(_fields(body)[b"type"].decode())
                connections[header[b"conn"]] = (header[b"topic"].decode(), kind)


def _ros1_records(stream: BinaryIO, damage: Damage) -> Iterator[tuple[dict[bytes, bytes], bytes]]:
    for header, body, whole in _headed_records(stream.read):
        if header.get(b"op") == _ROS1_CHUNK_INFO:
            return
        if header.get(b"op") != _ROS1_CHUNK:
            yield (header if whole else {}), body
            continue
        try:
            compression = header[b"compression"].decode()
            if not body and compression != "none":  # the open chunk's size is not yet written
                body = stream.read(2**24)
            inner = _headed_records(io.BytesIO(unpack(body, compression)).read)
        except _BAD_DATA:
            damage.bad_blocks += whole
        else:
            yield from ((header, body) for header, body, whole in inner if whole)
    damage.cut_off = True


def _headed_records(
    read: Callable[[int], bytes],
) -> Iterator[tuple[dict[bytes, bytes], bytes, bool]]:
    while 0 < (size := int.from_bytes(read(4), "little")) < 2**20:
        header, length = _fields(read(size)), read(4)
        size = int.from_bytes(length, "little")
        if len(length) < 4 or size > MAX_BAG_CHUNK_BYTES:
            return
        body = read(size)
        yield header, body, len(body) == size


def _fields(block: bytes) -> dict[bytes, bytes]:
    fields, offset = {}, 0
    while offset < len(block):
        end = offset + 4 + int.from_bytes(block[offset : offset + 4], "little")
        name, _, value = block[offset + 4 : end].partition(b"=")
        fields[name], offset = value, end
    return fields
