import numpy as np
import pytest

import mixprim_ros as mp
from mixprim_ros.recordings.column_names import position_columns, quaternion_candidates
from support.motions import PHASES, arc, poses

TIMES = np.arange(0.0, 12.0, 0.01)


def stroke(start, length=2.0):
    return 0.5 - 0.5 * np.cos(np.pi * np.clip((TIMES - start) / length, 0.0, 1.0))


def recording(progress, noise):
    values = np.column_stack([arc(progress), np.zeros(len(TIMES))])
    values += np.random.default_rng(0).normal(0.0, noise, values.shape)
    return mp.Demonstration(values, ("a", "b", "idle"), TIMES)


@pytest.mark.parametrize("noise", [0.0, 0.002])
def test_trimming_keeps_just_the_motion(noise):
    trimmed = mp.trim(recording(stroke(3.0), noise))
    assert trimmed.times[0] == 0.0
    assert trimmed.times[-1] == pytest.approx(1.9, abs=0.15)
    np.testing.assert_allclose(trimmed.values[[0, -1], :2], arc(PHASES)[[0, -1]], atol=0.015)


def test_trimming_leaves_a_steady_motion_and_a_still_one_whole():
    assert len(mp.trim(arc(PHASES)).values) == len(mp.trim(np.ones((101, 2))).values) == 101


@pytest.mark.parametrize("noise", [0.0, 0.002])
def test_splitting_cuts_at_pauses(noise):
    pieces = mp.split(recording(stroke(1.0) - stroke(4.5) + stroke(8.0, 3.0), noise))
    np.testing.assert_allclose([each.times[-1] for each in pieces], [1.9, 1.9, 2.8], atol=0.2)


def test_turning_round_or_moving_slowly_is_no_pause():
    assert len(mp.split(recording(stroke(1.0) - stroke(3.0), 0.0))) == 1
    assert len(mp.split(mp.Demonstration(arc(TIMES / 12.0), ("a", "b"), 50.0 * TIMES))) == 1
    assert len(mp.split(np.ones((101, 2)))) == 1


def test_alignment_undoes_time_warps_and_keeps_the_average_timing():
    arrivals = [PHASES + lag * np.sin(np.pi * PHASES) for lag in (-0.2, 0.0, 0.2)]
    for each in mp.align([arc(np.interp(PHASES, times, PHASES)) for times in arrivals]):
        np.testing.assert_allclose(each.values, arc(PHASES), atol=0.01)


def test_alignment_keeps_durations_and_unit_quaternions():
    for each in mp.align(poses()):
        assert each.times[-1] == 2.0
        np.testing.assert_allclose(np.linalg.norm(each.values[:, 3:], axis=1), 1.0)


@pytest.mark.parametrize(
    ("names", "position", "quaternions"),
    [
        ("tx,ty,tz,qx,qy,qz,qw", (0, 1, 2), [(6, 3, 4, 5)]),
        ("Y (m),X (m)", (1, 0), []),
        (
            "pos.x,pos.y,orientation.x,orientation.y,orientation.z,orientation.w",
            (0, 1),
            [(5, 2, 3, 4)],
        ),
        ("ee_x,ee_y,ee_qw,ee_qx,ee_qy,ee_qz", (0, 1), [(2, 3, 4, 5)]),
        ("hip_x,hip_y,elbow,q1,q2,q3,q4", (), []),
    ],
)
def test_names_tell_positions_and_quaternions(names, position, quaternions):
    assert position_columns(names.split(",")) == position
    assert [columns for columns, _ in quaternion_candidates(names.split(","))] == quaternions
