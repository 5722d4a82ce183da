"""Opening containers, each with its usual library. None of them is ever unpickled."""

import contextlib
import datetime
import importlib
import json
import os
import re
import struct
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mixprim_ros.errors import FileError, InputError
from mixprim_ros.recordings.containers.arrays import Keys, Leaf, tables_of
from mixprim_ros.recordings.containers.nested import leaves_of
from mixprim_ros.recordings.tables.reader import table_of_lines
from mixprim_ros.recordings.tables.table import Table
from mixprim_ros.recordings.tables.units import unit_of
from mixprim_ros.util.files import read_bytes
from mixprim_ros.util.notices import Notify, listing
from mixprim_ros.util.size_limits import (
    MAX_CONTAINER_ENTRIES,
    MAX_JSON_BYTES,
    MAX_TABLE_BYTES,
    MAX_TABLE_CELLS,
)
from mixprim_ros.util.types import Array

_HDF5 = b"\x89HDF\r\n\x1a\n"
_MAT_HEADER, _MAT_COMPRESSED = 128, 15


def read_container(path: Path, asked: Sequence[str], notify: Notify) -> list[Table]:
    """Return the demonstrations in a file that ends in one of `SUFFIXES`.

    `asked` is what `--columns` says.

    Raises:
        FileError: If it is damaged, past the limits, or its library is not installed.
    """
    source = os.fspath(path)
    try:
        with path.open("rb") as stream:
            if stream.read(23) == b"version https://git-lfs":
                raise FileError(source, "is a Git LFS pointer, not the data: run `git lfs pull`")
    except OSError as error:
        raise FileError(source, f"cannot be read: {error.strerror or error}") from error
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return SUFFIXES[path.suffix.lower()](source, asked, notify)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library has errors of its own, and lets others through
        cause = f"is cut off, damaged, or no {path.suffix} file ({str(error)[:120]})"
        raise FileError(source, cause) from error


def lerobot_info(path: Path) -> dict[str, Any]:
    """Return `meta/info.json` of the LeRobot data set that a file or folder is in, or nothing."""
    for folder in [path, *path.resolve().parents][:4]:
        if (info := folder / "meta" / "info.json").is_file():
            with contextlib.suppress(ValueError, RecursionError):
                content = json.loads(read_bytes(info, MAX_JSON_BYTES))
                return content if isinstance(content, dict) else {}
    return {}


def _library(source: str, name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        package = name.partition(".")[0]
        cause = f'needs {package}: run `pip install {package}`, or install "mixprim_ros[formats]"'
        raise FileError(source, cause) from None


def _check_unpacked(source: str, size: float) -> None:
    if size > MAX_TABLE_BYTES:
        raise FileError(source, f"unpacks to more than the limit of {MAX_TABLE_BYTES >> 20} MiB")


def _check_cells(source: str, count: float) -> None:
    if count > MAX_TABLE_CELLS:
        raise FileError(source, f"has more cells than the limit of {MAX_TABLE_CELLS:,}")


def _typed(keys: Keys, shape: Any, dtype: Any, read: Callable[[], Array]) -> dict[Keys, Leaf]:
    """Return an array of numbers as a leaf, one with named fields as several, and others not."""
    if dtype.names is None:
        return {keys: Leaf(tuple(shape), read)} if dtype.kind in "biuf" else {}

    def part(name: str) -> Array:
        return read()[name]

    if np.prod(shape, dtype=float) * dtype.itemsize > MAX_TABLE_BYTES:
        return {keys: Leaf((MAX_TABLE_CELLS + 1,), read)}
    return {
        (*keys, name): Leaf((*shape, *dtype[name].shape), partial(part, name))
        for name in dtype.names
        if dtype[name].base.kind in "biuf"
    }


def _npz(source: str, asked: Sequence[str], notify: Notify) -> list[Table]:
    leaves: dict[Keys, Leaf] = {}
    pickled = []
    with zipfile.ZipFile(source) as archive:

        def read(member: str) -> Array:
            with archive.open(member) as stream:
                return np.lib.format.read_array(stream, allow_pickle=False)

        for member in (name for name in archive.namelist() if name.endswith(".npy")):
            with archive.open(member) as stream:
                if np.lib.format.read_magic(stream) == (1, 0):
                    shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
                else:
                    _check_unpacked(source, archive.getinfo(member).file_size)
                    shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
            if dtype.hasobject:
                pickled.append(member[:-4])
            else:
                leaves |= _typed(tuple(member[:-4].split("/")), shape, dtype, partial(read, member))
        if pickled:
            cause = f"{listing(pickled, 4)} would have to be unpickled, which can run code"
            if not any(len(leaf.shape) > 1 for leaf in leaves.values()):
                raise FileError(source, f"{cause}: save each demonstration as a plain array")
            notify(f"left out: {cause}")
        return tables_of(source, leaves, asked, notify)


def _mat(source: str, asked: Sequence[str], notify: Notify) -> list[Table]:
    from scipy.io import loadmat, whosmat

    with Path(source).open("rb") as stream:
        if stream.read(520)[512:] == _HDF5:  # MATLAB's -v7.3
            return _hdf5(source, asked, notify, matlab=True)
    _check_mat_size(source)
    _check_cells(source, sum(np.prod(shape, dtype=float) for _, shape, _ in whosmat(source)))
    content = loadmat(source, simplify_cells=True)
    variables = {name: each for name, each in content.items() if not name.startswith("__")}
    return tables_of(source, dict(leaves_of(variables)), asked, notify)


def _check_mat_size(source: str) -> None:
    """Unpack the compressed variables without keeping them: only that tells their size."""
    content, total = memoryview(read_bytes(source, MAX_TABLE_BYTES)), 0
    order = {b"IM": "<", b"MI": ">"}.get(bytes(content[_MAT_HEADER - 2 : _MAT_HEADER]))
    start = _MAT_HEADER
    while order and start + 8 <= len(content):
        kind, size = struct.unpack_from(f"{order}II", content, start)
        end, unpacker = start + 8 + size, zlib.decompressobj()
        for at in (
            range(start + 8, min(end, len(content)), 2**14) if kind == _MAT_COMPRESSED else ()
        ):
            total += len(unpacker.decompress(content[at : min(at + 2**14, end)]))
            _check_unpacked(source, total)
        start = end


def _hdf5(source: str, asked: Sequence[str], notify: Notify, matlab: bool = False) -> list[Table]:
    h5py = _library(source, "h5py")
    leaves: dict[Keys, Leaf] = {}

    def read(dataset: Any) -> Array:
        _check_unpacked(source, np.prod(dataset.chunks or 1, dtype=float) * dataset.dtype.itemsize)
        return np.asarray(dataset[()]).T if matlab else np.asarray(dataset[()])

    with h5py.File(source, "r") as file:
        waiting: list[tuple[Keys, Any]] = [((), file)]
        for keys, node in waiting:
            if len(waiting) > MAX_CONTAINER_ENTRIES or len(keys) > 32:
                raise FileError(
                    source, f"has more entries than the limit of {MAX_CONTAINER_ENTRIES:,}"
                )
            if isinstance(node, h5py.Group):
                leaves |= _rates(node.attrs)
                waiting += [  # a link could lead to any file on this machine
                    ((*keys, name), node[name])
                    for name in node
                    if name != "#refs#" and isinstance(node.get(name, getlink=True), h5py.HardLink)
                ]
            elif not isinstance(node, h5py.Dataset) or node.is_virtual or node.external:
                continue
            elif matlab and h5py.check_dtype(ref=node.dtype) and node.size < MAX_CONTAINER_ENTRIES:
                waiting += [((*keys, str(at)), file[ref]) for at, ref in enumerate(read(node).flat)]
            elif node.shape is not None and node.attrs.get("MATLAB_class") != b"char":
                shape = node.shape[::-1] if matlab else node.shape
                unit = unit_of(_text(node.attrs.get("units", node.attrs.get("unit", "")))) or ""
                found = _typed(keys, shape, node.dtype, partial(read, node))
                leaves |= {path: replace(leaf, unit=unit) for path, leaf in found.items()}
        return tables_of(source, leaves, asked, notify)


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _rates(attributes: Any) -> dict[Keys, Leaf]:
    """Return the attributes that tell the sample rate. robomimic has it inside some JSON."""
    leaves: dict[Keys, Leaf] = {}
    for name in ("fps", "dt", "rate", "frequency", "control_freq", "env_args", "env_info"):
        text = _text(attributes.get(name, ""))
        if found := re.search(r'(?:^|"control_freq": ?)(\d+\.?\d*(e-?\d+)?)($|[,}])', text):
            leaves[("control_freq" if name[:4] == "env_" else name,)] = Leaf.of(
                np.array(float(found[1]))
            )
    return leaves


def _parquet(source: str, asked: Sequence[str], notify: Notify) -> list[Table]:
    parquet = _library(source, "pyarrow.parquet")
    metadata = parquet.read_metadata(source)
    parts = [metadata.schema.column(at) for at in range(metadata.num_columns)]
    texts = [part.path for part in parts if part.logical_type.type == "STRING"]
    wanted = [at for at, p in enumerate(parts) if p.path in texts or "BYTE" not in p.physical_type]
    chunks = [
        metadata.row_group(n).column(at) for n in range(metadata.num_row_groups) for at in wanted
    ]
    _check_cells(source, max(metadata.num_rows, sum(chunk.num_values for chunk in chunks)))
    _check_unpacked(source, sum(chunk.total_uncompressed_size for chunk in chunks))
    with parquet.ParquetFile(source, read_dictionary=texts) as file:
        table = file.reader.read_all(column_indices=wanted, use_threads=False).flatten().flatten()
    features = lerobot_info(Path(source)).get("features", {})
    leaves: dict[Keys, Leaf] = {}
    for name, cells in zip(table.column_names, table.unify_dictionaries().columns, strict=True):
        if leaf := _arrow_leaf(source, name, cells.combine_chunks()):
            labels = features.get(name, {}).get("names") or ()
            labels = next(iter(labels.values())) if isinstance(labels, dict) else labels
            named = len(leaf.shape) > 1 and all(isinstance(each, str) for each in labels)
            leaves[(name,)] = replace(leaf, labels=labels) if named else leaf
    leaves.pop(("__index_level_0__",), None)
    return tables_of(source, leaves, asked, notify)


def _arrow_leaf(source: str, name: str, cells: Any) -> Leaf | None:
    types, shape = _library(source, "pyarrow").types, [len(cells)]
    if types.is_dictionary(cells.type):
        codes = cells.indices.to_numpy(zero_copy_only=False).astype(float)
        return replace(
            Leaf.of(codes), labels=list(map(str, cells.dictionary.to_pylist())), text=True
        )
    while hasattr(cells.type, "value_type") and hasattr(cells, "value_lengths"):
        sizes = cells.value_lengths().to_numpy(zero_copy_only=False)
        if not len(sizes) or (odd := sizes != sizes[0]).any():
            cause = "its lists differ in length" if len(sizes) else "is empty"
            place = f"row {np.argmax(odd) + 1}, " if len(sizes) else ""
            raise FileError(source, cause, f"{place}column '{name}'")
        shape.append(int(sizes[0]))
        cells = cells.flatten()
    if types.is_timestamp(cells.type) or types.is_duration(cells.type):
        return replace(Leaf.of(cells.cast("int64").to_numpy(False)), unit=cells.type.unit)
    if not (types.is_integer(cells.type) or types.is_floating(cells.type) or cells.type == "bool"):
        return None
    values = (cells.cast("float64", safe=False) if cells.null_count else cells).to_numpy(False)
    return Leaf.of(values.reshape(shape))


def _json(source: str, asked: Sequence[str], notify: Notify) -> list[Table]:
    content = read_bytes(source, MAX_JSON_BYTES)
    try:
        tree = json.loads(content)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise FileError(source, f"is not JSON ({error.msg})", f"line {error.lineno}") from None
        tree = [json.loads(line) for line in content.splitlines() if line.strip()]
    if isinstance(tree, dict) and tree.get("format") == "mixprim_ros model":
        raise FileError(source, "is a model, not a recording")
    if isinstance(tree, dict) and {"columns", "data"} <= tree.keys():  # pandas' "split"
        tree = [dict(zip(map(str, tree["columns"]), row, strict=True)) for row in tree["data"]]
    return tables_of(source, dict(leaves_of(tree)), asked, notify)


def _xlsx(source: str, asked: Sequence[str], notify: Notify) -> list[Table]:
    openpyxl = _library(source, "openpyxl")
    with zipfile.ZipFile(source) as archive:
        _check_unpacked(source, sum(member.file_size for member in archive.infolist()))
    tables, skipped = [], []
    with contextlib.closing(openpyxl.load_workbook(source, read_only=True, data_only=True)) as book:
        for sheet in book.worksheets:
            name = f"{source}[{sheet.title}]" if len(book.worksheets) > 1 else source
            lines = list(_sheet_lines(source, sheet))
            if sum(bool(re.search(r"(^|\t)-?\d", line)) for line in lines) > 1:
                tables.append(replace(table_of_lines(name, lines, notify), prefix=sheet.title))
            elif any(lines):
                skipped.append(sheet.title)
    if not tables:
        raise FileError(source, "holds no rows of numbers")
    if skipped and not asked:
        notify(f"left out these sheets, which hold no rows of numbers: {listing(skipped, 4)}")
    return tables


def _sheet_lines(source: str, sheet: Any) -> Iterator[str]:
    """Yield a sheet's rows as lines of one width, with tabs between the cells."""
    sheet.reset_dimensions()  # writers often state them wrongly
    rows, width = [], 0
    for row in sheet.iter_rows(values_only=True):
        rows.append(("\t".join(map(_cell_text, row)), len(row)))
        width = max(width, len(row))
        _check_cells(source, len(rows) * max(width, 10))
    for line, count in rows:
        yield line + "\t" * (width - count) if line.strip() else ""


def _cell_text(cell: object) -> str:
    if isinstance(cell, datetime.timedelta):
        return f"{cell.total_seconds()} s"
    if isinstance(cell, datetime.datetime | datetime.time):
        return cell.isoformat(timespec="microseconds")
    return "" if cell is None else re.sub(r'[\t\n\r"]', " ", str(cell)[:1000])


SUFFIXES: dict[str, Callable[[str, Sequence[str], Notify], list[Table]]] = {
    ".npz": _npz,
    ".mat": _mat,
    ".h5": _hdf5,
    ".hdf5": _hdf5,
    ".parquet": _parquet,
    ".xlsx": _xlsx,
    ".json": _json,
    ".jsonl": _json,
}
