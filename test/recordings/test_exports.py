"""The logs and exports of trackers and arms."""

import json

import numpy as np
import pytest

from mixprim_ros.errors import FileError
from support.takes import (
    GRIP,
    JOINTS,
    PLACE,
    TAKES,
    TIMES,
    TURNS,
    assert_pose,
    assert_takes,
    lines,
    read,
    saved,
)

FRAMES, ANGLES = np.arange(41), np.linalg.norm(TURNS.as_rotvec(), axis=1)


def motive(path, bodies, rotation="Quaternion"):
    axes = "XYZW" if rotation == "Quaternion" else "XYZ"
    parts = [("Rotation", axis) for axis in axes] + [("Position", axis) for axis in "XYZ"]
    head = [("", "", "", "", "Frame"), ("Type", "Name", "ID", "", "Time (Seconds)")]
    columns = [FRAMES, TIMES]
    for name, values in bodies.items():
        head += [("Rigid Body", name, '"9E20"', *e) for e in [*parts, ("Mean Marker Error", "")]]
        head += [("Marker", f"{name}:Marker1", "1", "Position", axis) for axis in "XYZ"]
        columns += [values, np.full(41, 0.2), 900 * PLACE]
    first = f"Format Version,1.23,Take Notes,,Rotation Type,{rotation},Length Units,Millimeters"
    rows = [row.replace("nan", "") for row in lines(*columns)]
    return saved(path, [first, "", *map(",".join, zip(*head, strict=True)), *rows])


def vicon(title, names, axes, units, *columns):
    return [
        title,
        "10",
        ",," + "".join(name + "," * len(axes) for name in names),
        ",".join(["Frame", "Sub Frame", *axes * len(names)]),
        ",".join(["", "", *units * len(names)]),
        *lines(FRAMES + 1, 0 * FRAMES, *columns),
        "",
    ]


BODY = np.hstack([TURNS.as_quat(), 1e3 * PLACE])


def test_motive_gives_its_one_body_and_lists_several(tmp_path):
    (tool,), _ = read(motive(tmp_path / "a.csv", {"tool": BODY}))
    assert tool.names == ("x", "y", "z", "qw", "qx", "qy", "qz")
    assert_pose(tool)
    path = motive(tmp_path / "b.csv", {"cup": BODY[::-1], "tool": BODY})
    with pytest.raises(FileError, match="--columns cup or --columns tool"):
        read(path)
    assert_pose(*read(path, columns=["tool"])[0])
    assert_takes(read(path, columns=["tool:Marker1"])[0], [0.9 * PLACE])


def test_a_motive_export_is_known_without_its_first_cell(tmp_path):
    path = motive(tmp_path / "a.csv", {"tool": BODY})
    path.write_text(path.read_text().replace("Format Version", "Monday"))
    assert_pose(*read(path)[0])


@pytest.mark.parametrize("order", ["XYZ", "ZYX", "YXZ"])
def test_motive_angles_turn_in_the_order_that_it_states(tmp_path, order):
    angles = TURNS.as_euler(order, degrees=True)[:, [order.index(axis) for axis in "XYZ"]]
    assert_pose(*read(motive(tmp_path / "a.csv", {"a": np.c_[angles, 1e3 * PLACE]}, order))[0])


@pytest.mark.parametrize("lost", [np.nan, 0.0])
def test_a_body_that_was_hidden_is_interpolated(tmp_path, lost):
    body = BODY.copy()
    body[19:21], body[21:, :4] = lost, -body[21:, :4]
    path = motive(tmp_path / "a.csv", {"tool": body})
    assert_pose(*read(path, columns=["tool", "tool:Marker1"])[0], degrees=1.0)


def test_a_long_loss_of_tracking_is_reported(tmp_path):
    body = BODY.copy()
    body[10:35] = np.nan
    assert "no sample for 2.6 s" in read(motive(tmp_path / "a.csv", {"tool": body}))[1]


def test_vicon_markers_follow_its_force_plates(tmp_path):
    plates = vicon("Devices", ["Plate - Force"], ["Fx", "Fy", "Fz"], ["N"] * 3, JOINTS[:, :3])
    markers = vicon("Trajectories", ["S:WRIST", "S:SCAP_AA"], [*"XYZ"], ["mm"] * 3, *TAKES[:2])
    (both,), _ = read(path := saved(tmp_path / "a.csv", plates + markers))
    assert_takes([both], [np.hstack(TAKES[:2]) / 1e3])
    assert both.names[0] == "WRIST.x"
    assert not both.layout.rotations
    assert_takes(read(path, columns=["SCAP_AA"])[0], [TAKES[1] / 1e3])


def test_vicon_names_that_stand_over_the_wrong_axis_are_refused(tmp_path):
    rows = vicon("Trajectories", ["S:WRIST", "S:ELBOW"], [*"YZX"], ["mm"] * 3, *TAKES[:2])
    with pytest.raises(FileError, match=r"line 3.*over Y"):
        read(saved(tmp_path / "a.csv", rows))


@pytest.mark.parametrize(("unit", "size"), [("rad", 1.0), ("deg", 180 / np.pi)])
def test_vicon_bodies_have_helical_angles(tmp_path, unit, size):
    axes, units = ["RX", "RY", "RZ", "TX", "TY", "TZ"], [unit] * 3 + ["mm"] * 3
    rows = vicon(
        "Objects", ["Global Angle a:a"], axes, units, size * TURNS.as_rotvec(), 1e3 * PLACE
    )
    assert_pose(*read(saved(tmp_path / "a.csv", rows))[0])


def rtde(path, **vectors):
    names = ["timestamp", *(f"{name}_{n}" for name in vectors for n in range(6)), "robot_mode"]
    rows = lines(3000 + TIMES, *vectors.values(), 7 + 0 * TIMES, separator=" ")
    return saved(path, [" ".join(names), *rows])


def test_a_ur_log_gives_what_was_measured_without_derivatives(tmp_path):
    joints = {"target_q": -JOINTS, "actual_q": JOINTS, "actual_qd": 2 * JOINTS}
    pose = {"actual_TCP_pose": np.c_[PLACE, TURNS.as_rotvec()], "actual_TCP_speed": JOINTS}
    assert_takes(read(rtde(tmp_path / "a.csv", **joints))[0], [JOINTS])
    assert_pose(*read(rtde(tmp_path / "a.csv", **pose))[0])
    with pytest.raises(FileError, match="--columns actual_q or --columns actual_TCP_pose"):
        read(path := rtde(tmp_path / "a.csv", **joints, **pose))
    for key in ("actual_q", "actual_q_*"):
        assert_takes(read(path, columns=[key])[0], [JOINTS])


def franka():
    poses = np.tile(np.eye(4), (41, 1, 1))
    poses[:, :3, :3], poses[:, :3, 3] = TURNS.as_matrix(), PLACE
    return poses.transpose(0, 2, 1).reshape(41, 16)


@pytest.mark.parametrize("spelling", ["{}_{}", "{}[{}]", "field.{}{}", "/state/{}.{}"])
def test_a_franka_table_gives_the_measured_pose(tmp_path, spelling):
    names = [spelling.format(name, n) for name in ("O_T_EE_d", "O_T_EE") for n in range(16)]
    rows = [",".join(["time", *names]), *lines(TIMES, franka()[::-1], franka())]
    assert_pose(*read(saved(tmp_path / "a.csv", rows))[0])


def test_a_pose_matrix_that_lacks_a_column_is_refused(tmp_path):
    rows = [",".join(f"O_T_EE_{n}" for n in range(15)), *lines(franka()[:, :15])]
    with pytest.raises(FileError, match="15 of the 16"):
        read(saved(tmp_path / "a.csv", rows))


def test_libfranka_prints_one_state_a_line(tmp_path):
    states = [
        {"O_T_EE": pose, "O_T_EE_d": pose[::-1], "q": q, "q_d": q, "dq": q, "time": 9000 + 100 * n}
        | {"current_errors": [], "robot_mode": "Guiding"}
        for n, (pose, q) in enumerate(zip(franka().tolist(), JOINTS.tolist(), strict=True))
    ]
    with pytest.raises(FileError, match=r"--columns O_T_EE or --columns q$"):
        read(path := saved(tmp_path / "a.json", list(map(json.dumps, states))))
    (pose,), _ = read(path, columns=["O_T_EE"])
    assert_pose(pose)
    np.testing.assert_allclose(pose.times, TIMES)


@pytest.mark.parametrize("stamps", [1, 2])
def test_yarp_logs_are_found_in_their_folders(tmp_path, stamps):
    for name, take in zip(("state", "state_00001", "state_00002"), TAKES, strict=True):
        rows = [
            f"{n + 7} {f'{1.5e9 + t:.6f} ' * stamps}({row})"
            for n, (t, row) in enumerate(zip(TIMES, lines(take, separator=" "), strict=True))
        ]
        saved(tmp_path / name / "data.log", rows)
        saved(tmp_path / name / "info.log", ["Type: Bottle;"])
    assert_takes(read(tmp_path)[0])


def test_an_icub_pose_is_an_axis_and_an_angle_even_at_a_height_near_zero(tmp_path):
    values = lines(PLACE * [1, 1, 0.1], TURNS.as_rotvec() / ANGLES[:, None], ANGLES, separator=" ")
    rows = [f"{n} {1.5e9 + TIMES[n]:.6f} {row}" for n, row in enumerate(values)]
    (pose,), _ = read(saved(tmp_path / "data.log", rows))
    pose.values[:, 2] *= 10
    assert_pose(pose)


def test_a_gripper_comes_with_the_motion(tmp_path):
    np.savez(tmp_path / "a.npz", qpos=JOINTS, gripper=GRIP > 0, gripper_cmd=GRIP, reward=TIMES)
    assert_takes(read(tmp_path / "a.npz")[0], [np.c_[JOINTS, GRIP]], None)
