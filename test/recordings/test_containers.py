"""NumPy, MATLAB, HDF5, Parquet, JSON and workbooks, laid out as public data sets do it."""

import json
import pickle
import sys
import zipfile

import numpy as np
import pytest
from scipy.io import savemat

from mixprim_ros.errors import FileError
from mixprim_ros.recordings.containers import reader
from support.takes import (
    GRIP,
    JOINTS,
    PLACE,
    TAKES,
    TIMES,
    TURNS,
    assert_pose,
    assert_takes,
    read,
)

STACK, SPEED = np.array(TAKES), np.gradient(PLACE, TIMES, axis=0)


def cells(items):
    array = np.empty((1, len(items)), object)
    for at, item in enumerate(items):
        array[0, at] = item
    return array


def hdf5(path, arrays, **attributes):
    with pytest.importorskip("h5py").File(path, "w") as file:
        file.update(arrays)
        file.attrs.update(attributes)
    return path


def parquet(path, columns):
    path.parent.mkdir(parents=True, exist_ok=True)
    table = pytest.importorskip("pyarrow").table(columns)
    pytest.importorskip("pyarrow.parquet").write_table(table, path)
    return path


def workbook(path, sheets):
    book = pytest.importorskip("openpyxl").Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


ARRAYS = {
    "stack": ({"t": TIMES, "positions": STACK}, TAKES),
    "stack with its clocks": ({"time": np.tile(TIMES, (3, 1)), "pos": STACK}, TAKES),
    "numbered": ({"dt": 0.1} | {f"demo_{5 * n}": take for n, take in enumerate(TAKES)}, TAKES),
    "with derivatives": ({"t": TIMES, "pos": PLACE, "vel": SPEED, "acc": SPEED}, [PLACE]),
    "on its side": ({"t": TIMES, "pos": PLACE.T}, [PLACE]),
    "by axis": ({"t": TIMES} | dict(zip("xyz", PLACE.T, strict=True)), [PLACE]),
    "a faster sensor": ({"fps": 10, "pos": PLACE, "force": np.ones((400, 6))}, [PLACE]),
    "pictures": ({"t": TIMES, "q": JOINTS, "rgb": np.zeros((41, 8, 8, 3), "u1")}, [JOINTS]),
}


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".h5", ".json"])
@pytest.mark.parametrize("layout", ARRAYS)
def test_named_arrays_are_read_alike_from_every_container(tmp_path, layout, suffix):
    (arrays, takes), path = ARRAYS[layout], tmp_path / f"a{suffix}"
    if suffix == ".npz":
        np.savez_compressed(path, **arrays)
    elif suffix == ".mat":
        savemat(path, arrays, do_compression=True)
    elif suffix == ".h5":
        hdf5(path, arrays)
    else:
        path.write_text(json.dumps({name: np.array(e).tolist() for name, e in arrays.items()}))
    assert_takes(read(path)[0], takes)


def test_an_array_of_another_length_is_named_and_can_be_chosen(tmp_path):
    np.savez(tmp_path / "a.npz", drawn=PLACE, floor=JOINTS[:30])
    demonstrations, notes = read(tmp_path / "a.npz")
    assert_takes(demonstrations, [PLACE], None)
    assert "length differs: floor" in notes
    assert_takes(read(tmp_path / "a.npz", columns=["floor"])[0], [JOINTS[:30]], None)


@pytest.mark.parametrize(
    "arrays",
    [
        {"training_traj": PLACE, "training_ori": TURNS.as_quat(), "training_delta": SPEED},
        {"pos": PLACE, "rot_mat": TURNS.as_matrix()},
        {"ee_pose": np.hstack([PLACE, TURNS.as_quat()]).T},
    ],
)
def test_a_position_takes_its_orientation_along(tmp_path, arrays):
    np.savez(tmp_path / "a.npz", **arrays)
    assert_pose(*read(tmp_path / "a.npz")[0])


MATLAB = {
    "lasa": {
        "demos": cells([{"pos": e.T, "t": TIMES[None], "vel": SPEED.T, "dt": 0.1} for e in TAKES]),
        "dt": 0.2,
    },
    "cells": {"demos": cells([take.T for take in TAKES]), "dt": 0.1},
    "end to end": {"Data": np.vstack(TAKES).T, "nbData": 41, "nbSamples": 3, "dt": 0.1},
    "parallel cells": {"data": cells(TAKES), "trajectory": cells([{"time": TIMES}] * 3)},
    "pages": {"pos": STACK.transpose(2, 1, 0), "t": TIMES},
}


@pytest.mark.parametrize("layout", MATLAB)
def test_matlab_layouts(tmp_path, layout):
    savemat(tmp_path / "a.mat", MATLAB[layout])
    assert_takes(read(tmp_path / "a.mat")[0])


def test_matlab_7_3_stores_arrays_transposed_behind_references(tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file.update({f"#refs#/{n}/pos": take for n, take in enumerate(TAKES)} | {"dt": [[0.1]]})
        file["demos"] = np.array([[file[f"#refs#/{n}"].ref] for n in range(3)], h5py.ref_dtype)
    assert_takes(read(tmp_path / "a.mat")[0])


def test_robomimic_lists_its_motions_and_takes_paths(tmp_path):
    seen = {"robot0_eef_quat": TURNS.as_quat(), "robot0_joint_pos": JOINTS, "object": JOINTS}
    seen |= {"robot0_joint_pos_cos": np.cos(JOINTS), "robot0_joint_vel": JOINTS}
    seen |= {"robot0_gripper_qpos": np.outer(GRIP, [0.04, -0.04])}
    arrays = {"mask/train": [b"demo_0", b"demo_2"]}
    for number, take in zip((0, 2, 10), TAKES, strict=True):
        for group, shift in (("obs", 0.0), ("next_obs", 1.0)):
            own = seen | {"robot0_eef_pos": take + shift}
            arrays |= {f"data/demo_{number}/{group}/{name}": each for name, each in own.items()}
        arrays |= {f"data/demo_{number}/{name}": JOINTS for name in ("actions", "states")}
        arrays[f"data/demo_{number}/dones"] = TIMES == 4
    path = hdf5(tmp_path / "a.hdf5", arrays, env_args='{"env_kwargs": {"control_freq": 10}}')
    pose = "obs/robot0_eef_pos,obs/robot0_eef_quat"
    with pytest.raises(FileError, match=f"--columns {pose} or --columns obs/robot0_joint_pos\\."):
        read(path)
    assert_pose(read(path, columns=pose)[0][0])
    assert_takes(read(path, columns=["obs/robot0_eef_pos"])[0])
    assert_takes(read(path, columns=["robot0_eef_pos"])[0])
    assert_takes(read(path, columns=["/data/demo_2/obs/robot0_eef_pos"])[0], TAKES[1:2])


def test_a_flag_may_end_each_episode(tmp_path):
    arrays = {"observations": np.vstack(TAKES), "next_observations": np.vstack(TAKES) + 1}
    path = hdf5(tmp_path / "a.h5", arrays | {"terminals": np.tile(TIMES == 4, 3)})
    assert_takes(read(path)[0], times=None)


def test_aloha_has_one_episode_a_file(tmp_path):
    for number in range(2):
        arrays = {"observations/qpos": JOINTS + 0.1 * number, "observations/qvel": JOINTS}
        arrays |= {"action": -JOINTS, "observations/images/top": np.zeros((41, 9, 9, 3), "u1")}
        arrays |= {"observations/images/compressed": np.zeros((41, 5000), "u1")}
        hdf5(tmp_path / f"episode_{number}.hdf5", arrays, sim=True)
    assert_takes(read(tmp_path)[0], [JOINTS, JOINTS + 0.1], None)


def test_lerobot_is_read_from_its_folder_with_its_names(tmp_path):
    columns = {
        "observation.state": np.vstack(TAKES).tolist(),
        "action": (np.vstack(TAKES) + 1).tolist(),
        "timestamp": np.tile(TIMES, 3).astype("f4"),
        "episode_index": np.repeat([0, 1, 2], 41),
        "frame_index": np.tile(np.arange(41), 3),
        "next.done": np.tile(TIMES == 4, 3),
        "observation.image": [{"bytes": b"png", "path": "a.png"}] * 123,
    }
    path = parquet(tmp_path / "data/chunk-000/file-000.parquet", columns)
    assert_takes(read(path)[0])
    assert_takes(read(path, columns=["action"])[0], STACK + 1)
    (tmp_path / "meta").mkdir()
    features = {"observation.state": {"names": {"motors": ["pan", "lift", "flex"]}}}
    (tmp_path / "meta/info.json").write_text(json.dumps({"features": features}))
    demonstrations, _ = read(tmp_path)
    assert_takes(demonstrations)
    assert demonstrations[0].names == ("pan", "lift", "flex")


def test_parquet_with_plain_columns_dates_and_named_takes(tmp_path):
    stamps = np.datetime64("2024-05-01", "ns") + np.round(1e9 * TIMES).astype("m8[ns]")
    columns = {"when": np.tile(stamps, 3), "trial": np.repeat(["c", "a", "b"], 41).tolist()}
    columns |= dict(zip("xyz", np.vstack(TAKES).T, strict=True))
    assert_takes(read(parquet(tmp_path / "a.parquet", columns))[0])


SAMPLES = list(zip(TIMES.tolist(), PLACE.tolist(), strict=True))
RECORDS = [{"t": t, **dict(zip("xyz", p, strict=True))} for t, p in SAMPLES]
JSON = {
    "records": RECORDS,
    "wrapped": {"robot": "arm", "version": 2, "samples": RECORDS},
    "lists": [{"time": t, "position": p, "velocity": [1, 2, 3]} for t, p in SAMPLES],
    "rows": [[t, *p] for t, p in SAMPLES],
    "pandas columns": {key: {str(n): e[key] for n, e in enumerate(RECORDS)} for key in "txyz"},
    "pandas split": {"columns": list("txyz"), "data": [[t, *p] for t, p in SAMPLES]},
    "numbers as text": [{key: str(value) for key, value in e.items()} for e in RECORDS],
    "pose messages": [
        {
            "header": {"stamp": {"sec": 1700000000 + n // 10, "nanosec": n % 10 * 10**8}},
            "pose": {"position": dict(zip("xyz", p, strict=True))},
        }
        for n, (_, p) in enumerate(SAMPLES)
    ],
    "joint trajectory": {
        "joint_names": ["a", "b", "c"],
        "points": [{"positions": p, "velocities": p, "time_from_start": t} for t, p in SAMPLES],
    },
    "joint states in any order": [
        {"t": t, "name": list("abc")[:: (-1) ** n], "position": p[:: (-1) ** n]}
        for n, (t, p) in enumerate(SAMPLES)
    ],
}


@pytest.mark.parametrize("layout", JSON)
def test_json_layouts(tmp_path, layout):
    (tmp_path / "a.json").write_text(json.dumps(JSON[layout]))
    assert_takes(read(tmp_path / "a.json")[0], [PLACE])


def test_a_word_among_json_numbers_is_a_hole_or_an_error(tmp_path):
    (tmp_path / "a.json").write_text(json.dumps([RECORDS[0] | {"x": "n/a"}, *RECORDS[1:]]))
    assert read(tmp_path / "a.json")[0][0].values[0, 0] == PLACE[1, 0]
    (tmp_path / "a.json").write_text(json.dumps([RECORDS[0] | {"x": "far"}, *RECORDS[1:]]))
    with pytest.raises(FileError, match="row 1, column 'x'"):
        read(tmp_path / "a.json")


def test_json_lines_and_lists_of_takes(tmp_path):
    (tmp_path / "a.jsonl").write_text("\n".join(map(json.dumps, RECORDS)))
    (tmp_path / "b.json").write_text(json.dumps({"demos": [RECORDS, RECORDS]}))
    assert_takes(read(tmp_path)[0], [PLACE] * 3)


def test_each_sheet_of_numbers_is_a_demonstration(tmp_path):
    head = [["Reach"], [], ["time", "x [mm]", "y [mm]", "z [mm]"]]
    sheets = {f"take {n}": head + np.c_[TIMES, 1e3 * e].tolist() for n, e in enumerate(TAKES)}
    demonstrations, notes = read(workbook(tmp_path / "a.xlsx", {"About": [["Text"]]} | sheets))
    assert_takes(demonstrations)
    assert "About" in notes


class Trap:
    def __reduce__(self):
        return pytest.fail, ("it was unpickled",)


def test_nothing_is_unpickled(tmp_path):
    np.savez(tmp_path / "a.npz", demos=np.array([Trap()]))
    (tmp_path / "a.pkl").write_bytes(pickle.dumps(Trap(), 4))
    for name in ("a.npz", "a.pkl"):
        with pytest.raises(FileError, match="can run code"):
            read(tmp_path / name)
    np.savez(tmp_path / "b.npz", pos=PLACE, info=np.array([Trap()]))
    assert_takes(read(tmp_path / "b.npz")[0], [PLACE], None)


def test_a_link_out_of_an_hdf5_file_is_not_followed(tmp_path):
    other = hdf5(tmp_path / "other.h5", {"pos": PLACE})
    link = pytest.importorskip("h5py").ExternalLink(str(other), "pos")
    with pytest.raises(FileError, match="no series"):
        read(hdf5(tmp_path / "a.h5", {"pos": link}))


def test_sizes_are_checked_before_anything_is_unpacked(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive, archive.open("q.npy", "w") as stream:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**10, 6)}
        np.lib.format.write_array_header_1_0(stream, header)
    with pytest.importorskip("h5py").File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("q", (10**10, 6), "f8", compression="gzip")
    for name in ("a.npz", "a.h5"):
        with pytest.raises(FileError, match="limit of 50,000,000"):
            read(tmp_path / name)


WRITERS = {
    ".npz": lambda path: np.savez(path, pos=PLACE),
    ".mat": lambda path: savemat(path, {"pos": PLACE}, do_compression=True),
    ".h5": lambda path: hdf5(path, {"pos": PLACE}),
    ".parquet": lambda path: parquet(path, {"pos": PLACE.tolist()}),
    ".xlsx": lambda path: workbook(path, {"a": PLACE.tolist()}),
    ".json": lambda path: path.write_text(json.dumps(RECORDS)),
}


@pytest.mark.parametrize("suffix", [".mat", ".parquet", ".xlsx"])
def test_a_small_file_may_not_unpack_past_the_limit(tmp_path, monkeypatch, suffix):
    WRITERS[suffix](tmp_path / f"a{suffix}")
    monkeypatch.setattr(reader, "MAX_TABLE_BYTES", 700)
    with pytest.raises(FileError, match="limit"):
        read(tmp_path / f"a{suffix}")


@pytest.mark.parametrize("share", [0.0, 0.3, 0.9])
@pytest.mark.parametrize("suffix", WRITERS)
def test_a_file_that_was_cut_off_is_refused_by_name(tmp_path, suffix, share):
    WRITERS[suffix](path := tmp_path / f"a{suffix}")
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(FileError, match=f"a{suffix}"):
        read(path)


@pytest.mark.parametrize(
    ("suffix", "module"), [(".h5", "h5py"), (".parquet", "pyarrow.parquet"), (".xlsx", "openpyxl")]
)
def test_a_missing_library_gives_its_install_command(tmp_path, monkeypatch, suffix, module):
    (tmp_path / f"a{suffix}").touch()
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(FileError, match=f"pip install {module.partition('.')[0]}"):
        read(tmp_path / f"a{suffix}")
