"""The arrays in nested lists and mappings, as JSON and MATLAB files hold them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mixprim_ros.recordings.containers.arrays import Keys, Leaf
from mixprim_ros.recordings.tables.cells import kind_of
from mixprim_ros.recordings.tables.table import Column
from mixprim_ros.recordings.tables.time_column import is_time

_LABELS = ("joint_names", "name", "names", "columns")
_LABELLED = ("position", "positions", "data", "q", "values", "joint_positions")
_LONGEST_VECTOR = 32


def leaves_of(node: Any, keys: Keys = ()) -> Iterator[tuple[Keys, Leaf]]:
    """Yield every array under a node. A list of records gives one array for each of its fields."""
    if isinstance(node, np.ndarray) and node.dtype == object:
        node = list(node.ravel())
    if isinstance(node, dict) and node and list(node) == [str(at) for at in range(len(node))]:
        node = list(node.values())  # as pandas writes a column
    if isinstance(node, dict):
        yield from _fields(node, keys)
    elif isinstance(node, list) and node and all(isinstance(each, dict) for each in node):
        if _is_sample(node[0]) and len(node) > 1:
            yield from leaves_of(_by_field(node), keys)
        else:
            yield from _numbered(node, keys)
    elif (leaf := _leaf(node)) is not None:
        yield keys, leaf
    elif isinstance(node, list) and node and _is_take(node[0]):
        yield from _numbered(node, keys)


def _is_take(node: Any) -> bool:
    """Tell an array or a list of samples from a list of names."""
    if isinstance(node, list):
        return not all(isinstance(each, str) for each in node)
    return isinstance(node, np.ndarray)


def _numbered(nodes: Sequence[Any], keys: Keys) -> Iterator[tuple[Keys, Leaf]]:
    for number, each in enumerate(nodes):
        yield from leaves_of(each, (*keys, str(number)))


def _fields(node: dict[str, Any], keys: Keys) -> Iterator[tuple[Keys, Leaf]]:
    """Yield a mapping's arrays. A list of names in it names the parts of its positions."""
    labels: list[str] = []
    for key in _LABELS:
        names = node.get(key)
        if isinstance(names, list) and names and isinstance(names[0], list):
            if any(each != names[0] for each in names):
                node = _in_one_order(node, key)
            names = names[0]
        if isinstance(names, list) and all(isinstance(each, str) for each in names):
            labels = labels or names
    for key, each in node.items():
        for path, leaf in leaves_of(each, (*keys, str(key))):
            named = labels and path[-1] in _LABELLED and not leaf.text
            yield path, replace(leaf, labels=labels) if named else leaf


def _in_one_order(node: dict[str, Any], key: str) -> dict[str, Any]:
    """Sort joint states whose names change from sample to sample into the order of the first."""
    return node | {
        field: [
            [dict(zip(names or (), row or (), strict=False)).get(name) for name in node[key][0]]
            for names, row in zip(node[key], node[field], strict=False)
        ]
        for field in _LABELLED
        if field in node
    }


def _is_sample(record: dict[str, Any]) -> bool:
    """Tell one moment from a whole demonstration, whose fields are long."""
    times = [each for key, each in record.items() if is_time(Column(key, key, np.zeros(0)))]
    if any(isinstance(each, list | np.ndarray) for each in times):
        return False
    return all(map(_is_short, record.values()))


def _is_short(node: Any) -> bool:
    if isinstance(node, dict):
        return _is_sample(node)
    if not isinstance(node, list | np.ndarray) or (isinstance(node, np.ndarray) and not node.ndim):
        return True
    if len(node) and isinstance(node[0], dict | list | np.ndarray):
        return len(node) <= 4 and (isinstance(node[0], dict) or len(node[0]) <= 4)
    return len(node) <= _LONGEST_VECTOR


def _by_field(records: Sequence[Any]) -> dict[str, Any]:
    """Turn records into one list for each field. A field that a record lacks is empty there."""
    fields: dict[str, Any] = {}
    for key in dict.fromkeys(key for record in records[:1000] for key in record):
        cells = [record.get(key) for record in records]
        first = next((cell for cell in cells if cell is not None), None)
        if isinstance(first, dict):
            fields[key] = _by_field([cell if isinstance(cell, dict) else {} for cell in cells])
        elif isinstance(first, list):
            fields[key] = [[None] * len(first) if cell is None else cell for cell in cells]
        else:
            fields[key] = cells
    return fields


def _leaf(node: Any) -> Leaf | None:
    """Return numbers of one shape, or a list of texts. Anything else is no leaf."""
    if isinstance(node, np.ndarray):
        return Leaf.of(node) if node.dtype.kind in "biuf" else None
    if isinstance(node, list) and node and isinstance(node[0], np.ndarray) and node[0].ndim > 1:
        return None  # a cell array of demonstrations
    if isinstance(node, list) and node and all(isinstance(each, int) for each in node):
        exact = np.array(node)  # so that nanosecond stamps keep their digits
        return Leaf.of(exact) if exact.dtype != object else None
    try:
        return Leaf.of(np.array(node, dtype=float))
    except (TypeError, ValueError, OverflowError):
        if not (isinstance(node, list) and all(isinstance(each, str | None) for each in node)):
            return _faulty(node)
    codes: dict[str, int] = {}
    values = [np.nan if each is None else codes.setdefault(each, len(codes)) for each in node]
    return replace(Leaf.of(np.array(values, dtype=float)), labels=list(codes), text=True)


def _faulty(node: Any) -> Leaf | None:
    """Return a series in which some cells are wrong, with those infinite: they matter if used."""
    if not (isinstance(node, list) and node):
        return None
    if any(isinstance(each, int | float) for each in node[:25]):
        return Leaf.of(np.array(list(map(_cell, node))))
    first = _leaf(node[0]) if isinstance(node[0], list) else None
    if first is None or first.text or len(first.shape) > 1 or first.shape[0] > _LONGEST_VECTOR:
        return None
    rows = (_leaf(each) for each in node)
    wrong = np.full(first.shape, np.inf)
    return Leaf.of(
        np.array([r.read() if r and r.shape == first.shape and not r.text else wrong for r in rows])
    )


def _cell(cell: Any) -> float:
    if cell is None or (isinstance(cell, str) and kind_of(cell) is None):
        return np.nan
    small = isinstance(cell, float) or (isinstance(cell, int) and abs(cell) < 1e100)
    return float(cell) if small else np.inf
