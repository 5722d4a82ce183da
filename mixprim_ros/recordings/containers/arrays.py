"""From a container's named arrays to one table for each demonstration."""

import collections
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatch

import numpy as np

from mixprim_ros.errors import FileError
from mixprim_ros.recordings.tables.motions import names_a_motion
from mixprim_ros.recordings.tables.reader import array_column
from mixprim_ros.recordings.tables.table import Column, Kind, Table
from mixprim_ros.recordings.tables.time_column import is_time
from mixprim_ros.util.notices import Notify, listing
from mixprim_ros.util.size_limits import MAX_DEMONSTRATIONS, MAX_DIMENSIONS, MAX_TABLE_CELLS
from mixprim_ros.util.types import Array

Keys = tuple[str, ...]
_EPISODE = re.compile(
    r"(|demo(nstration)?s?|episodes?|ep|traj(ectory)?|trial|take|run|rollout|arr|data|sample)"
    r"[_ -]?\d{1,9}",
    re.IGNORECASE,
)
_MATRICES = {(3, 3), (4, 4), (3, 4)}
_FEW = 16  # numbers: a setting, and no series
_RATES = ("fps", "rate", "hz", "frequency", "freq", "sample_rate", "control_freq", "frame_rate")


@dataclass(frozen=True)
class Leaf:
    """An array of numbers in a container, which is only read when it is needed.

    Attributes:
        labels: The names of a vector's parts, or else the texts that the numbers stand for.
        text: Whether the numbers stand for texts.
        unit: The numbers' unit, if the container states it.
    """

    shape: tuple[int, ...]
    read: Callable[[], Array]
    labels: Sequence[str] = field(default=())
    text: bool = False
    unit: str = ""

    @classmethod
    def of(cls, array: Array) -> "Leaf":
        """Wrap an array that is in memory."""
        return cls(array.shape, lambda: array)


def tables_of(
    source: str, leaves: Mapping[Keys, Leaf], asked: Sequence[str], notify: Notify
) -> list[Table]:
    """Return the demonstrations in a container.

    They are its numbered groups, such as `demo_0`, or the slices of a 3-D array, or else all of it.
    Where arrays differ in length, those count that `--columns` `asked` for, or else the motion's.

    Raises:
        FileError: If it holds no series of numbers, or is past the limits.
    """
    leaves = {keys: leaf for keys, leaf in leaves.items() if not _is_picture(leaf.shape)}
    if sum(np.prod(leaf.shape, dtype=float) for leaf in leaves.values()) > MAX_TABLE_CELLS:
        raise FileError(source, f"has more numbers than the limit of {MAX_TABLE_CELLS:,}")
    episodes: dict[str, dict[Keys, Leaf]] = collections.defaultdict(dict)
    shared = {}
    for keys, leaf in leaves.items():
        at = next((at for at, key in enumerate(keys) if _EPISODE.fullmatch(key)), None)
        if at is None:
            shared[keys] = leaf
        else:
            episodes["/".join(keys[: at + 1])][keys[at + 1 :] or keys[:at][-1:]] = leaf
    if len({prefix.rpartition("/")[0] for prefix in episodes}) > 1:
        episodes = _by_number(episodes)
    if not any(_is_series(leaf) for each in episodes.values() for leaf in each.values()):
        episodes, shared = _slices(source, leaves, notify), {}
    if len(episodes) > MAX_DEMONSTRATIONS:
        raise FileError(source, f"has more demonstrations than the limit of {MAX_DEMONSTRATIONS:,}")
    # Every demonstration gets the clock that they share, and nothing else from outside.
    shared = {
        keys: leaf for keys, leaf in shared.items() if _is_clock(keys) or not _is_series(leaf)
    }
    order = sorted(episodes, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(20), name))
    tables = [_table(source, prefix, shared | episodes[prefix], asked, notify) for prefix in order]
    if not (found := [table for table in tables if table.columns]):
        raise FileError(source, "holds no series of numbers")
    return found


def _is_picture(shape: tuple[int, ...]) -> bool:
    sizes = sorted(shape)
    if len(shape) == 4:
        return shape[2:] not in _MATRICES
    return len(shape) > 4 or (len(shape) > 1 and sizes[0] > MAX_DIMENSIONS)


def _is_series(leaf: Leaf) -> bool:
    return 0 not in leaf.shape and max(leaf.shape, default=0) > 1


def _is_clock(keys: Keys) -> bool:
    return bool(keys) and is_time(Column(keys[-1], keys[-1], np.zeros(0)))


def _by_number(episodes: Mapping[str, dict[Keys, Leaf]]) -> dict[str, dict[Keys, Leaf]]:
    """Join parallel lists, such as `pos/0` and `vel/0`, into one demonstration for each number."""
    lists = {(keys, prefix.rpartition("/")[0]) for prefix, e in episodes.items() for keys in e}
    if len(lists) > len(dict(lists)):  # such as train/demo_0/pos and test/demo_0/pos
        return dict(episodes)
    joined: dict[str, dict[Keys, Leaf]] = collections.defaultdict(dict)
    for prefix, leaves in episodes.items():
        joined[prefix.rpartition("/")[2]].update(leaves)
    return joined


def _slices(
    source: str, leaves: Mapping[Keys, Leaf], notify: Notify
) -> dict[str, dict[Keys, Leaf]]:
    """Cut arrays that stack demonstrations, or return all as one demonstration."""
    clocks = {leaf.shape for keys, leaf in leaves.items() if _is_clock(keys) and _is_series(leaf)}
    stacks = {
        keys: _stacked(source, "/".join(keys), leaf.read(), clocks, notify)
        for keys, leaf in leaves.items()
        if len(leaf.shape) > 2 and min(leaf.shape) > 0 and not _is_one_motion(source, leaf, clocks)
    }
    if (length := _number(leaves, ("nbdata",))) and not stacks:  # PbDlib joins takes end to end
        stacks = {
            keys: np.reshape(leaf.read().T, (-1, int(length), leaf.shape[0]))
            for keys, leaf in leaves.items()
            if len(leaf.shape) == 2 and length >= 2 and leaf.shape[1] % int(length) == 0
        }
    if not stacks:
        return {"": dict(leaves)}
    count, length = max(stacks.values(), key=np.size).shape[:2]
    if count > MAX_DEMONSTRATIONS:
        raise FileError(source, f"has more demonstrations than the limit of {MAX_DEMONSTRATIONS:,}")
    stacks |= {keys: leaf.read() for keys, leaf in leaves.items() if leaf.shape == (count, length)}
    rest = {keys: leaf for keys, leaf in leaves.items() if keys not in stacks}
    return {
        str(at): rest | {k: Leaf.of(each[at]) for k, each in stacks.items() if len(each) == count}
        for at in range(count)
    }


def _is_one_motion(source: str, leaf: Leaf, clocks: set[tuple[int, ...]]) -> bool:
    """Tell a series of matrices or of several markers from a stack of demonstrations."""
    if len(leaf.shape) > 3:
        return False
    if source.lower().endswith(".mat"):
        return leaf.shape[:2] in _MATRICES and leaf.shape[2] > 4 and _are_poses(leaf.read())
    return leaf.shape[1:] in _MATRICES or (
        leaf.shape[:1] in clocks and leaf.shape[1:2] not in clocks
    )


def _are_poses(stack: Array) -> bool:
    corner = stack[:3, :3, 0].astype(float)
    return bool(np.allclose(corner @ corner.T, np.eye(3), atol=0.03))


def _stacked(
    source: str, name: str, array: Array, clocks: set[tuple[int, ...]], notify: Notify
) -> Array:
    """Return an array as (demonstration, time, ...). Takes differ less than dimensions do."""
    if array.ndim > 3:
        return array
    timed = [axis for axis in (1, 0, 2) if (array.shape[axis],) in clocks]
    usual = not source.lower().endswith(".mat") and array.shape[1] >= array.shape[2]
    time = timed[0] if timed else 1 if usual else int(np.argmax(array.shape))
    array = np.moveaxis(array, time, 1)
    if time == 1 and usual:
        return array
    if np.nanmean(array.var(axis=0)) > np.nanmean(array.var(axis=2)):
        array = array.T
    count, length, width = array.shape
    notify(
        f"'{name}' is taken as {count} demonstration(s) of {length} samples in {width} "
        "dimension(s); if not, save it as (demonstration, time, dimension) in a .npy file"
    )
    return array


def _number(leaves: Mapping[Keys, Leaf], names: Sequence[str]) -> float | None:
    """Return the last positive single number with one of these names."""
    for keys, leaf in reversed(list(leaves.items())):
        single = keys and keys[-1].lower() in names and set(leaf.shape) <= {1} and not leaf.text
        if single and 0.0 < (number := float(leaf.read().ravel()[0])) < np.inf:
            return number
    return None


def _table(
    source: str, prefix: str, leaves: Mapping[Keys, Leaf], asked: Sequence[str], notify: Notify
) -> Table:
    source = f"{source}[{prefix}]" if prefix else source
    step = _number(leaves, ("dt",))
    rate = 1.0 / step if step else _number(leaves, _RATES)
    table = Table(source, [], prefix=prefix, rate=rate, container=True)
    series = {keys: leaf for keys, leaf in leaves.items() if _is_series(leaf)}
    if not series:
        return table
    length = _length(series, asked)
    others = [keys for keys, leaf in series.items() if length not in leaf.shape]
    if odd := ["/".join(keys) for keys in others if max(series[keys].shape) > _FEW and not asked]:
        notify(f"left out, since their length differs: {listing(odd, 4)}")
    series = {keys: leaf for keys, leaf in series.items() if length in leaf.shape}
    last = collections.Counter(keys[-1:] for keys in series)
    grouped = len({keys[:-1] for keys in series}) > 1  # then `x` may be of a position or a force
    for keys, leaf in series.items():
        path = "/".join(keys)
        vague = grouped and len("".join(keys[-1:])) == 1 and not _is_clock(keys)
        short = bool(keys) and last[keys[-1:]] == 1 and not vague
        table.columns += _columns(table, path, keys[-1] if short else path, leaf, length)
    table.named = any(column.header for column in table.columns)
    if len(series) == 1 and len(table.columns) > 1 and path.lower() in ("data", "m", "a"):
        table.named = False  # a bare matrix may begin with time, as a table without a header does
    return table


def _length(series: Mapping[Keys, Leaf], asked: Sequence[str]) -> int:
    """Return the number of samples: a clock's length, or else the one that most numbers share."""
    paths = {"/".join(keys).casefold(): leaf for keys, leaf in series.items()}
    ends = [key.rpartition("=")[2].strip("/ ").casefold() for key in asked]
    chosen = [
        leaf
        for path, leaf in paths.items()
        if any(fnmatch(f"/{path}", f"*/{end}") or end.endswith(f"/{path}") for end in ends)
    ]
    motions = [e for path, e in paths.items() if names_a_motion(path) and len(e.shape) > 1]
    plain = [leaf for keys, leaf in series.items() if not _is_clock(keys)]
    votes = collections.Counter[int]()
    for leaf in chosen or motions or plain or series.values():
        for size in set(leaf.shape) - {1}:
            votes[size] += size
    clocks = [max(leaf.shape) for keys, leaf in series.items() if _is_clock(keys)]
    return max([size for size in clocks if size in votes] or votes, key=votes.__getitem__)


def _columns(table: Table, path: str, name: str, leaf: Leaf, length: int) -> Iterator[Column]:
    if np.prod(leaf.shape, dtype=float) > length * MAX_DIMENSIONS:
        return
    rows = np.moveaxis(leaf.read(), leaf.shape.index(length), 0).reshape(length, -1)
    if rows.shape[1] == 1 and path:
        column = array_column(table.source, rows[:, 0], name, path)
        column = replace(column, unit=column.unit or leaf.unit)
        yield replace(column, kind=Kind.TEXT, labels=tuple(leaf.labels)) if leaf.text else column
        return
    table.vectors += [path] * bool(path)
    labelled = len(set(leaf.labels)) == len(leaf.labels) == rows.shape[1]
    for at, cells in enumerate(rows.T):
        own = leaf.labels[at] if labelled else f"{name}_{at}" if path else f"column_{at + 1}"
        column = array_column(table.source, cells, own, f"{path}_{at}" if path else own * labelled)
        yield replace(column, unit=column.unit or leaf.unit)
