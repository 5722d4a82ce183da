import copy
import json
import random
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import mixprim_ros as mp
from mixprim_ros.teach.models.model_format import VERSION
from mixprim_ros.util.size_limits import MAX_MODEL_BYTES

SAMPLES = Path(__file__).with_name("samples")
KEPT = sorted(SAMPLES.glob("version_*/*.json"))
TEXT = (SAMPLES / "version_1" / "promp.json").read_text()
ODD_VALUES = [None, True, -1, 0, 7, 1e-300, 1e110, 10**400, "x", "\ud800", [], [[]], {}, [1.0]]


def load(tmp_path, content):
    path = tmp_path / "model.json"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return mp.load_model(path)


def test_every_version_has_kept_files():
    assert {path.parent.name for path in KEPT} == {f"version_{n + 1}" for n in range(VERSION)}


@pytest.mark.parametrize("path", KEPT, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_kept_files_give_the_motion_that_they_gave_when_written(path):
    model = mp.load_model(path)
    means, covariances = model.marginals([0.0, 0.3, 1.0])
    found = np.hstack([means, np.sqrt(np.diagonal(covariances, axis1=1, axis2=2))])
    assert model.kind == path.stem.removesuffix("_rhythm")
    kept = np.loadtxt(path.with_suffix(".txt"))
    if path == SAMPLES / "version_1" / "gmr.json":  # its band was not the one that via-points use
        np.testing.assert_allclose(found[:, 1], kept[:, 1], rtol=0.25)
        found, kept = found[:, 0], kept[:, 0]
    np.testing.assert_allclose(found, kept, atol=1e-7)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_an_editor_saved_again_loads(tmp_path, encoding):
    edited = TEXT.replace('"duration": 2.0', '"duration": 7').replace("\n", "\r\n")
    assert load(tmp_path, edited.encode(encoding)).duration == 7.0


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"version": 1', '"version": 3', "version: 3 is a newer format.*update"),
        ('"format"', '"shape"', "is not a model"),
        ('"promp"', '"os.system"', "kind: must be one of"),
        ('"duration": 2.0', '"duration": -2', "duration: must be from"),
        ('"duration": 2.0', '"duration": NaN', "duration: .*finite"),
        ('"duration": 2.0', '"duration": "2"', "duration: must be a number"),
        ('"duration"', '"durtion"', "durtion: is not a field"),
        ('"duration": 2.0', '"duration": 2, "duration": 3', "stands twice"),
        ('"duration": 2.0,', "", "duration: is missing"),
        ('["x", "y",', '["x", "x",', "names: each dimension needs a name"),
        ('["x", "y",', '["x",', "must have shape|out of range"),
        ('"cartesian"', '"polar"', "space: "),
        ('"noise": [', '"noise": [-', "curves.noise: must hold positive"),
        ('"radial"', '"spline"', "curves.basis.family"),
    ],
)
def test_a_wrong_edit_is_refused_with_its_place(tmp_path, old, new, words):
    assert old in TEXT
    with pytest.raises(mp.FileError, match=rf"model\.json.*({words})"):
        load(tmp_path, TEXT.replace(old, new, 1))


def test_a_file_that_is_cut_off_anywhere_is_refused(tmp_path):
    for length in range(0, len(TEXT) - 1, len(TEXT) // 60):
        with pytest.raises(mp.FileError, match="cut off"):
            load(tmp_path, TEXT[:length])


@pytest.mark.parametrize("content", [b"[" * 100_000, b"\xff\x00\xfe" * 9, b"[]", b"1" * 5000])
def test_other_files_are_refused(tmp_path, content):
    with pytest.raises(mp.FileError):
        load(tmp_path, content)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.json").open("wb") as stream:
        stream.truncate(MAX_MODEL_BYTES + 1)
    with pytest.raises(mp.FileError, match="limit"):
        mp.load_model(tmp_path / "huge.json")


def mutated(content, chance):
    """Return the content with one random entry removed, repeated or replaced."""
    content = node = copy.deepcopy(content)
    while True:
        key = chance.choice(list(node) if isinstance(node, dict) else range(len(node)))
        if not (isinstance(node[key], dict | list) and node[key] and chance.random() < 0.85):
            break
        node = node[key]
    if chance.random() < 0.2:
        del node[key]
    elif isinstance(node, list) and chance.random() < 0.2:
        node.append(node[key])
    else:
        node[key] = chance.choice(ODD_VALUES)
    return content


@pytest.mark.parametrize("path", KEPT, ids=lambda path: path.stem)
def test_a_damaged_file_is_refused_or_gives_a_finite_motion(tmp_path, path):
    content, chance = json.loads(path.read_text()), random.Random(0)
    for _ in range(100):
        try:
            model = load(tmp_path, json.dumps(mutated(content, chance)))
        except mp.FileError:
            continue
        assert all(np.isfinite(each).all() for each in model.marginals(np.linspace(0.0, 1.0, 7)))


def test_importing_is_lazy_and_playing_a_model_needs_no_scipy_or_ros():
    script = (
        "import sys, mixprim_ros; assert 'numpy' not in sys.modules;"
        f"mixprim_ros.load_model({str(KEPT[0])!r}).sample(0).trajectory([0.5]);"
        "assert not {'scipy', 'rclpy', 'matplotlib'} & set(sys.modules);"
        "[getattr(mixprim_ros, name) for name in mixprim_ros.__all__];"
        "assert 'rclpy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
