"""What a team on a map shares, in pieces that each fit into one network packet with a report.

A whole share fills dozens of packets, and is lost if one of them is. So each report also carries
one piece: by turns some of the covered floor, and a part of a share.
"""

import struct
import zlib

import numpy as np

from mixprim_ros.cover.strategy import Strategy
from mixprim_ros.cover.team.message import MAX_COUNT, Share
from mixprim_ros.cover.team.shared_coverage import SharedCoverage
from mixprim_ros.errors import InputError
from mixprim_ros.util.size_limits import MAX_TEAM_SOURCES
from mixprim_ros.util.types import Array

_SIZE = 660  # bytes
_FLOOR, _SHARE = b"F", b"S"
_PART = struct.Struct("<QQBB")  # a share's source and sequence, this part's index, and their count
_MOST_PARTS = 255
_MOST_BYTES = 1 << 22  # of a share
_ROUNDS = 4  # times that each part is sent
_RELAY = 3  # of so many shares, one is another's
_MALFORMED = "a team message is malformed: its piece of a share is wrong"


class Pieces:
    """Cuts this robot's pieces, and puts the others' together."""

    def __init__(self, strategy: Strategy, coverage: SharedCoverage) -> None:
        self._strategy, self._coverage = strategy, coverage
        self._queue: list[bytes] = []
        self._sent = self._shares = self._epoch = 0
        self._parts: dict[int, tuple[tuple[int, ...], dict[int, bytes]]] = {}  # by sender

    def next(self) -> bytes:
        """Return the piece for the next report."""
        self._sent += 1
        if self._sent % 2:
            return _FLOOR + self._strategy.news(_SIZE)
        if not self._queue or self._epoch != self._coverage.epoch:
            self._shares, self._epoch = self._shares + 1, self._coverage.epoch
            share = self._coverage.next_shares()[-1 if self._shares % _RELAY == 0 else 0]
            self._queue = _cut(share) * _ROUNDS
        return self._queue.pop() if self._queue else b""

    def hear(self, sender: int, piece: bytes) -> Share | None:
        """Take a piece of the present epoch, and return the share that it completes.

        Raises:
            InputError: If it is malformed.
        """
        kind, data = piece[:1], piece[1:]
        if kind == _FLOOR:
            self._strategy.hear_news(data)
        if kind != _SHARE:
            return None
        if len(data) <= _PART.size:
            raise InputError(_MALFORMED)
        source, sequence, index, count = _PART.unpack_from(data)
        if not (0 < source < MAX_COUNT and sequence < MAX_COUNT and index < count):
            raise InputError(_MALFORMED)
        name = (source, sequence, count, self._coverage.epoch)
        if len(self._parts) > MAX_TEAM_SOURCES:
            self._parts.clear()
        if sender not in self._parts or self._parts[sender][0] != name:
            self._parts[sender] = (name, {})
        parts = self._parts[sender][1]
        if index in parts:
            return None
        parts[index] = data[_PART.size :]
        return Share(source, sequence, _joined(parts)) if len(parts) == count else None


def _cut(share: Share) -> list[bytes]:
    data = zlib.compress(share.values.astype("<f8").tobytes(), 1)
    parts = [data[at : at + _SIZE] for at in range(0, len(data), _SIZE)]
    return [
        _SHARE + _PART.pack(share.source, share.sequence, index, len(parts)) + part
        for index, part in enumerate(parts if len(parts) <= _MOST_PARTS else ())
    ]


def _joined(parts: dict[int, bytes]) -> Array:
    data = b"".join(parts[index] for index in sorted(parts))
    try:
        values = np.frombuffer(zlib.decompressobj().decompress(data, _MOST_BYTES), "<f8")
    except (zlib.error, ValueError):
        raise InputError(_MALFORMED) from None
    if not np.isfinite(values).all():
        raise InputError(_MALFORMED)
    return values
