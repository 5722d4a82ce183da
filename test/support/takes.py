"""A reach with a turn, as the tests of the readers write it in each format."""

import numpy as np
from scipy.spatial.transform import Rotation

from mixprim_ros.recordings.interpretation import in_si
from mixprim_ros.recordings.reading import read_demonstrations

TIMES = np.linspace(0.0, 4.0, 41)
RAMP = (TIMES / 4) ** 3 * (10 - 15 * TIMES / 4 + 6 * (TIMES / 4) ** 2)
TAKES = [[0.4, -0.1, 0.3] + RAMP[:, None] * [0.2, 0.3 + 0.01 * n, 0.1] for n in range(3)]
PLACE = TAKES[0]
TURNS = Rotation.from_rotvec([0.5, -0.7, 0.3] + RAMP[:, None] * [0.9, 0.2, -0.4])
JOINTS = np.linspace(-1.0, 1.2, 6) + RAMP[:, None] * np.linspace(0.2, 0.7, 6)
GRIP = (TIMES > 2.0) * 1.0


def lines(*columns, separator=","):
    return [separator.join(map(repr, row)) for row in np.column_stack(columns).tolist()]


def saved(path, rows):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(rows) + "\n")
    return path


def read(path, **options):
    notes = []
    return read_demonstrations(path, notify=notes.append, **options), "\n".join(notes)


def assert_takes(demonstrations, takes=TAKES, times=TIMES):
    assert len(demonstrations) == len(takes)
    for demonstration, take in zip(demonstrations, takes, strict=True):
        np.testing.assert_allclose(demonstration.values, take, atol=1e-6)
        if times is None:
            assert demonstration.times is None
        else:
            np.testing.assert_allclose(demonstration.times, times, atol=1e-6)


def assert_pose(demonstration, turns=TURNS, degrees=1e-3):
    pose = in_si(demonstration)
    columns = [pose.names.index(name) for name in ("x", "y", "z", "qx", "qy", "qz", "qw")]
    np.testing.assert_allclose(pose.values[:, columns[:3]], PLACE, atol=1e-3 * degrees + 1e-6)
    off = (Rotation.from_quat(pose.values[:, columns[3:]]) * turns.inv()).magnitude()
    assert np.degrees(off).max() < degrees
