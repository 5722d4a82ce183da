"""What one member tells its team, as bytes: a line of JSON, then floats, then a checksum.

The first release takes any true value in the header's place for "has a motion". Later ones put a
dictionary there, whose unknown keys are ignored. So the message can grow, and stay version 1.
"""

import base64
import json
import zlib
from typing import Any, NamedTuple

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.robot.state import Route, Teammate
from mixprim_ros.util.types import Array, Vector

VERSION = 1
MAX_COUNT = 2**53  # the largest source, sequence or epoch
_MAX_HEADER = 4096  # bytes
_MAX_ROUTE = 64  # points
_MAX_LENGTH = 1e9  # m, m/s or s
_MOTION = 10  # floats: position, velocity, rest and margin


class Share(NamedTuple):
    """One source's part of the coverage. Of two versions, the higher `sequence` is the newer."""

    source: int
    sequence: int
    values: Array


class Report(NamedTuple):
    """A member's message.

    Attributes:
        team: The team's name.
        name: The robot's name, for people.
        signature: The frame, the domain and the basis, which must be the receiver's.
        source: The random number of this run of this robot.
        serial: Counts its reports.
        epoch: Counts the team's resets.
        motion: Where it is and goes, if it knows.
        shares: At most its own share and one that it passes on.
        piece: A little more of the coverage. Only a report with a motion carries it.
    """

    team: str
    name: str
    signature: str
    source: int
    serial: int
    epoch: int
    motion: Teammate | None
    shares: tuple[Share, ...]
    piece: bytes = b""


def encode(report: Report, separation: float = 0.0) -> bytes:
    """Return a report's bytes. Times go relative to the report, so clocks need not agree.

    The first release reads no radius, and keeps only `separation` (m) and the margin. So the
    margin that it reads holds what two robots of this size need beyond that.
    """
    motion, parts, points = report.motion, [], 0
    extras: dict[str, Any] = {}
    if motion is not None:
        extras = {"radius": motion.radius, "margin": motion.margin}
        if report.piece:
            extras["piece"] = base64.b64encode(report.piece).decode()
        margin = motion.margin + max(2.0 * (motion.radius or 0.0) - separation, 0.0)
        parts.append(np.array([*motion.position, *motion.velocity, *motion.rest, margin]))
        if motion.route is not None:
            times, positions = motion.route.times[:_MAX_ROUTE], motion.route.points[:_MAX_ROUTE]
            rows = np.zeros((len(times), 4))
            rows[:, 0], rows[:, 1 : 1 + positions.shape[1]] = times - motion.heard, positions
            parts.append(rows)
            points = len(rows)
    shares = [[share.source, share.sequence, share.values.size] for share in report.shares]
    header = [VERSION, *report[:6], extras or False, points, shares]
    parts += [share.values for share in report.shares]
    floats = b"".join(part.astype("<f8").tobytes() for part in parts)
    body = json.dumps(header).encode() + b"\n" + floats
    return body + zlib.crc32(body).to_bytes(4, "little")


def decode(data: bytes, now: float) -> Report:
    """Return the report in `data`, which arrived at `now`.

    Raises:
        InputError: If it is malformed, or of another version.
    """
    end = data.find(b"\n", 0, _MAX_HEADER)
    if end < 0 or zlib.crc32(data[:-4]) != int.from_bytes(data[-4:], "little"):
        raise InputError("a team message is malformed: its checksum is wrong")
    try:
        version, *header = json.loads(data[:end])
        if version == VERSION:
            return _parse(header, np.frombuffer(data[end + 1 : -4], "<f8"), now)
    except (TypeError, ValueError, RecursionError):
        raise InputError("a team message is malformed: a field is missing or wrong") from None
    raise InputError("a team message has another version: run the same release on every robot")


def _parse(header: list[Any], floats: Array, now: float) -> Report:
    team, name, signature, source, serial, epoch, moving, points, listed = header
    counts = [source, serial, epoch, points, *(each for share in listed for each in share)]
    _require(all(type(each) is int and 0 <= each < MAX_COUNT for each in counts))
    _require(all(type(each) is str and each.isprintable() for each in (team, name, signature)))
    _require(source > 0 and points <= _MAX_ROUTE and len(listed) <= 2)
    at = _MOTION + 4 * points if moving else 0
    _require(len(floats) == at + sum(size for _, _, size in listed) and np.isfinite(floats).all())
    motion = _motion(floats[:at], now) if moving else None
    if motion is not None and isinstance(moving, dict) and moving.get("radius") is not None:
        _require(all(0.0 <= moving.get(key, -1.0) < _MAX_LENGTH for key in ("radius", "margin")))
        motion = motion._replace(radius=moving["radius"], margin=moving["margin"])
    shares = []
    for origin, sequence, size in listed:
        _require(origin > 0)
        shares.append(Share(origin, sequence, floats[at : at + size]))
        at += size
    piece = base64.b64decode(moving.get("piece", "")) if isinstance(moving, dict) else b""
    return Report(team, name, signature, source, serial, epoch, motion, tuple(shares), piece)


def _motion(floats: Array, now: float) -> Teammate:
    values, rows = floats[:_MOTION].tolist(), floats[_MOTION:].reshape(-1, 4)
    _require(np.abs(floats).max() < _MAX_LENGTH and values[9] >= 0.0)
    _require(bool((rows[1:, 0] > rows[:-1, 0]).all()))
    vectors: list[Vector] = [(values[at], values[at + 1], values[at + 2]) for at in (0, 3, 6)]
    route = Route(rows[:, 0] + now, rows[:, 1:]) if len(rows) else None
    return Teammate(now, vectors[0], vectors[1], vectors[2], values[9], route)


def _require(condition: object) -> None:
    if not condition:
        raise ValueError
