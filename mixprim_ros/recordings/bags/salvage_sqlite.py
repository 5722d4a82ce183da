"""Reading what is whole in a damaged sqlite3 bag.

SQLite reaches rows through inner pages, which often lie past the cut, so that it finds no row at
all. The leaf pages are read here directly, as https://sqlite.org/fileformat.html describes them.
"""

import itertools
import os
import struct
from collections.abc import Iterator
from typing import BinaryIO

from mixprim_ros.recordings.bags.salvage import Damage, Message
from mixprim_ros.util.size_limits import MAX_BAG_CHUNK_BYTES

_TABLE_LEAF = 0x0D
_FILE_HEADER = 100
_FIXED_SIZES = (0, 1, 2, 3, 4, 6, 8, 8, 0, 0, 0, 0)  # of null, integers, a float, 0 and 1

_Value = int | str | bytes | None


def sqlite_messages(stream: BinaryIO, damage: Damage) -> Iterator[Message]:
    """Yield a sqlite3 bag's whole messages, in the order of their pages."""
    pages = _Pages(stream)
    damage.cut_off = pages.cut_off
    topics: dict[int, tuple[str, str]] = {}
    seen: set[int] = set()
    for wants_messages in (False, True):
        for key, row in pages.rows(damage if wants_messages else Damage(), wants_messages):
            match row:
                case [None, str(name), str(kind), "cdr", *_]:
                    topics[key] = (name, kind)
                case [None, int(topic), int(time), bytes(data)] if wants_messages:
                    if topic in topics and key not in seen:  # a freed page may repeat rows
                        seen.add(key)
                        yield Message(*topics[topic], time, data)


class _Pages:
    def __init__(self, stream: BinaryIO) -> None:
        header = stream.read(_FILE_HEADER).ljust(_FILE_HEADER, b"\0")
        size, reserved, declared = struct.unpack_from(">H2xB7xI", header, 16)
        self._stream = stream
        self._size = 65536 if size == 1 else max(size, 512)
        self._usable = self._size - reserved
        self._count, partial = divmod(stream.seek(0, os.SEEK_END), self._size)
        unwritten = self._count > 0 and not any(self._page(self._count))
        self.cut_off = bool(partial) or self._count < declared or unwritten

    def rows(self, damage: Damage, with_blobs: bool) -> Iterator[tuple[int, list[_Value]]]:
        """Yield the key and values of each row of every table."""
        for number in range(2, self._count + 1):
            page = self._page(number)
            if page[0] != _TABLE_LEAF:
                continue
            try:
                (count,) = struct.unpack_from(">H", page, 3)
                for offset in struct.unpack_from(f">{count}H", page, 8):
                    if row := self._row(page, offset, with_blobs):
                        yield row
            except (IndexError, ValueError, struct.error):
                damage.bad_blocks += 1

    def _page(self, number: int) -> bytes:
        self._stream.seek((number - 1) * self._size)
        return self._stream.read(self._size)

    def _row(self, page: bytes, offset: int, with_blobs: bool) -> tuple[int, list[_Value]] | None:
        size, offset = _varint(page, offset)
        key, offset = _varint(page, offset)
        if size > MAX_BAG_CHUNK_BYTES:
            raise ValueError("a row is too long")
        local = self._local_size(size)
        types = _types(page, offset)
        if not with_blobs and len(types) > 1 and types[1] < 13:  # a topic's second value is text
            return None
        parts, missing = [page[offset : offset + local]], size - local
        link = page[offset + local :]
        while missing > 0:
            number = int.from_bytes(link[:4], "big")
            if not 0 < number <= self._count:
                return None
            link = self._page(number)
            parts.append(link[4 : min(self._usable, 4 + missing)])
            missing -= self._usable - 4
        return key, list(_values(b"".join(parts), types))

    def _local_size(self, size: int) -> int:
        """Return how much of a row stands on its leaf; the rest is on overflow pages."""
        most, least = self._usable - 35, (self._usable - 12) * 32 // 255 - 23
        spill = least + (size - least) % (self._usable - 4)
        return size if size <= most else spill if spill <= most else least


def _varint(data: bytes, offset: int) -> tuple[int, int]:
    value = 0
    for index in range(offset, offset + 8):
        value = value << 7 | data[index] & 0x7F
        if data[index] < 0x80:
            return value, index + 1
    return value << 8 | data[offset + 8], offset + 9


def _types(page: bytes, start: int) -> list[int]:
    size, offset = _varint(page, start)
    types = []
    while offset < start + size:
        kind, offset = _varint(page, offset)
        types.append(kind)
    return types


def _values(record: bytes, types: list[int]) -> Iterator[_Value]:
    sizes = [(t - 12) // 2 if t >= 12 else _FIXED_SIZES[t] for t in types]
    starts = itertools.accumulate(sizes, initial=_varint(record, 0)[0])
    for kind, start, size in zip(types, starts, sizes, strict=False):
        data = record[start : start + size]
        if kind >= 12:
            yield data.decode(errors="replace") if kind % 2 else data
        elif kind in (8, 9):
            yield kind - 8
        else:
            yield int.from_bytes(data, "big", signed=True) if 0 < kind < 7 else None
