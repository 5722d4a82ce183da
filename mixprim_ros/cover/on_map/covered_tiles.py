"""A mask of covered cells as bytes, in square tiles. Any few of them make sense on their own."""

import struct
import zlib
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.util.types import Array

SIDE = 64  # cells
Key = tuple[int, int]  # a tile's row and column

_HEAD = struct.Struct("<I4d")  # the pass, and the grid's resolution and origin
_TILE = struct.Struct("<IIH")  # its key, and the size of its compressed bits
HEAD_SIZE = _HEAD.size
_BYTES = SIDE**2 // 8
_MALFORMED = "a record of the covered floor is malformed"


class Record(NamedTuple):
    """Packed `tiles` of a grid with this `resolution` and `origin`, from the pass `number`."""

    number: int
    resolution: float
    origin: tuple[float, float, float]
    tiles: list[bytes]


def window_of(key: Key) -> tuple[slice, slice]:
    """Return a tile's rows and columns."""
    row, column = SIDE * key[0], SIDE * key[1]
    return np.s_[row : row + SIDE, column : column + SIDE]


def keys_in(window: tuple[slice, slice], mask: Array) -> list[Key]:
    """Return the tiles that hold the true cells of a mask on this window. It must have some."""
    firsts = [part.start // SIDE for part in window]
    if all(part.start % SIDE + size <= SIDE for part, size in zip(window, mask.shape, strict=True)):
        return [(firsts[0], firsts[1])]
    for axis, part in enumerate(window):
        edges = np.arange(-(part.start % SIDE), mask.shape[axis], SIDE).clip(min=0)
        mask = np.logical_or.reduceat(mask, edges, axis=axis)
    return [(row, column) for row, column in (np.argwhere(mask) + firsts).tolist()]


def pack_tile(key: Key, cells: Array) -> bytes:
    """Return a tile's bytes. At a grid's edge, it may have fewer cells."""
    square = np.zeros((SIDE, SIDE), dtype=bool)
    square[: cells.shape[0], : cells.shape[1]] = cells
    data = zlib.compress(np.packbits(square).tobytes())
    return _TILE.pack(*key, len(data)) + data


def pack(number: int, grid: Grid, tiles: Iterable[bytes]) -> bytes:
    """Return the bytes of a record with some of a grid's tiles."""
    return _HEAD.pack(number, grid.resolution, *grid.origin) + b"".join(tiles)


def unpack(data: bytes) -> Record:
    """Return the record in `data`, or raise `InputError`."""
    try:
        number, resolution, x, y, yaw = _HEAD.unpack_from(data)
        tiles, at = [], _HEAD.size
        while at < len(data):
            end = at + _TILE.size + _TILE.unpack_from(data, at)[2]
            tiles.append(data[at:end])
            at = end
    except struct.error:
        raise InputError(_MALFORMED) from None
    if not (1e-4 < resolution <= 1.0 and abs(x) + abs(y) + abs(yaw) < 1e9 and number < 2**31):
        raise InputError(_MALFORMED)
    return Record(number, resolution, (x, y, yaw), tiles)


def unpack_tile(tile: bytes) -> tuple[Key, Array]:
    """Return a tile's key and cells, or raise `InputError`."""
    try:
        bits = zlib.decompressobj().decompress(tile[_TILE.size :], _BYTES + 1)
    except zlib.error:
        bits = b""
    if len(bits) != _BYTES:
        raise InputError(_MALFORMED)
    cells = np.unpackbits(np.frombuffer(bits, np.uint8)).view(bool).reshape(SIDE, SIDE)
    row, column, _ = _TILE.unpack_from(tile)
    return (row, column), cells


def placed(cells: Array, on: Grid, row: int, column: int) -> Grid:
    """Return a grid whose first cell is this one of another."""
    x, y = on.to_world(np.array([row - 0.5, column - 0.5])).tolist()
    return Grid(cells, on.resolution, (x, y, on.origin[2]))
