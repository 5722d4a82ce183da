"""Orientations in every spelling, units and grippers, from a table to what a robot gets."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import mixprim_ros as mp
from mixprim_ros.cli.main import main
from mixprim_ros.recordings.interpretation import in_si
from mixprim_ros.recordings.reading import read_demonstrations
from mixprim_ros.recordings.tables.writer import write_table

pytestmark = pytest.mark.filterwarnings("ignore:Gimbal lock")
PHASES = np.linspace(0.0, 1.0, 81)
RAMP = PHASES**3 * (10 - 15 * PHASES + 6 * PHASES**2)
PLACE = [0.4, -0.1, 0.3] + RAMP[:, None] * [0.2, 0.3, 0.0]
XYZ = ["x", "y", "z"]


def numbered(stem, count, first=0):
    return [f"{stem}{n + first}" for n in range(count)]


def matrices(turns):
    poses = np.tile(np.eye(4), (len(PLACE), 1, 1))
    poses[:, :3, :3], poses[:, :3, 3] = turns.as_matrix(), PLACE
    return poses


def placed(spell, scale=1.0):
    return lambda turns: np.hstack([scale * PLACE, spell(turns).reshape(len(PLACE), -1)])


def about_axes(turns):
    angles = turns.magnitude()[:, None]
    return np.hstack([turns.as_rotvec() / angles, angles])


QUAT, ROTVEC = placed(Rotation.as_quat), placed(Rotation.as_rotvec)
WXYZ = placed(lambda r: np.roll(r.as_quat(), 1, axis=1))
RPY = placed(lambda r: r.as_euler("xyz"))
SPELLINGS = {
    "quaternion": ([*XYZ, "qx", "qy", "qz", "qw"], QUAT, {}),
    "numbered quaternion": (numbered("eef_pos_", 3) + numbered("eef_quat_", 4), QUAT, {}),
    "q0 to q3": (XYZ + numbered("q", 4), WXYZ, {}),
    "i j k": ([*XYZ, "qr", "qi", "qj", "qk"], WXYZ, {}),
    "any names": (["north", "west", "up", "one", "two", "three", "four"], QUAT, {}),
    "w first": (numbered("state_", 7), WXYZ, {"orientation": "wxyz"}),
    "headerless": (None, QUAT, {}),
    "headerless, w first": (None, WXYZ, {"orientation": "wxyz"}),
    "rpy": ([*XYZ, "roll", "pitch", "yaw"], RPY, {}),
    "ypr": ([*XYZ, "Yaw", "Pitch", "Roll"], placed(lambda r: r.as_euler("ZYX")), {}),
    "degrees": ([*XYZ, "roll", "pitch", "yaw"], placed(lambda r: r.as_euler("xyz", True)), {}),
    "units in names": (
        ["x_mm", "y_mm", "z_mm", "roll_deg", "pitch_deg", "yaw_deg"],
        placed(lambda r: r.as_euler("xyz", True), 1e3),
        {},
    ),
    "kuka": (
        ["X", "Y", "Z", "A", "B", "C"],
        placed(lambda r: r.as_euler("ZYX", True), 1e3),
        {"units": "mm,deg"},
    ),
    "fanuc": (
        ["X", "Y", "Z", "W", "P", "R"],
        placed(lambda r: r.as_euler("xyz", True), 1e3),
        {"units": "mm,deg"},
    ),
    "zyz": ([*XYZ, "a", "b", "c"], placed(lambda r: r.as_euler("ZYZ")), {"orientation": "ZYZ"}),
    "nameless rpy": (numbered("state_", 6), RPY, {"orientation": "rpy"}),
    "rotation vector": ([*XYZ, "rx", "ry", "rz"], ROTVEC, {}),
    "axis and angle": ([*XYZ, "ax", "ay", "az", "angle"], placed(about_axes), {}),
    "icub": (None, placed(about_axes), {}),
    "axis and degrees": (
        [*XYZ, "a", "b", "c", "d"],
        placed(lambda r: about_axes(r) * [1, 1, 1, 180 / np.pi]),
        {"orientation": "axis-angle", "units": "m,deg"},
    ),
    "zyx by name": (
        [*XYZ, "rx", "ry", "rz"],
        placed(lambda r: r.as_euler("ZYX")[:, ::-1]),
        {"orientation": "ZYX"},
    ),
    "ur": (numbered("actual_TCP_pose_", 6), ROTVEC, {}),
    "matrix": (XYZ + [f"r{i}{j}" for i in "123" for j in "123"], placed(Rotation.as_matrix), {}),
    "numbered matrix": (XYZ + numbered("m_", 9), placed(Rotation.as_matrix), {}),
    "matrix by columns": (
        XYZ + numbered("m_", 9),
        placed(lambda r: r.inv().as_matrix()),
        {"orientation": "matrix-columns"},
    ),
    "franka": (numbered("O_T_EE_", 16), lambda r: matrices(r).transpose(0, 2, 1), {}),
    "pose by rows": (numbered("T", 16), matrices, {}),
    "kitti": (None, lambda r: matrices(r)[:, :3], {}),
}


def turning(case):
    rng = np.random.default_rng(len(case))
    axis = Rotation.random(random_state=1).apply([1.0, 0.0, 0.0])
    if case == "half turn":
        return Rotation.from_rotvec(np.radians(150 + 60 * RAMP)[:, None] * axis)
    if case == "gimbal lock":
        return Rotation.from_euler("ZY", np.column_stack([60 * RAMP, -80 - 20 * RAMP]), True)
    return Rotation.random(random_state=7) * Rotation.from_rotvec(
        RAMP[:, None] * rng.normal(size=3)
    )


def written(folder, names, takes):
    for number, values in enumerate(takes):
        rows = np.column_stack([4 * PHASES, np.reshape(values, (len(PHASES), -1))])
        if names is None:
            np.savetxt(folder / f"{number}.csv", rows, delimiter=",")
        else:
            write_table(folder / f"{number}.csv", ["time", *names], rows.tolist())
    return folder


def degrees_off(quaternions, turns):
    return np.degrees((Rotation.from_quat(np.roll(quaternions, -1, 1)) * turns.inv()).magnitude())


@pytest.mark.parametrize("case", ["random", "half turn", "gimbal lock"])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_pose(tmp_path, spelling, case):
    (names, spell, options), turns = SPELLINGS[spelling], turning(case)
    takes = [spell(Rotation.from_rotvec([off, 0.0, off]) * turns) for off in (0.04, 0.0, -0.04)]
    demonstrations = read_demonstrations(written(tmp_path, names, takes), **options)
    mp.ProMP.fit(demonstrations).save(tmp_path / "m.json")
    model = mp.load_model(tmp_path / "m.json").in_si()
    mean = model.mean(PHASES)
    np.testing.assert_allclose(mean[:, model.position_columns], PLACE, atol=1e-3)
    assert degrees_off(mean[:, model.quaternion_columns[0]], turns).max() < 0.5
    converted = in_si(demonstrations[1])
    assert converted.names == (*XYZ, "qw", "qx", "qy", "qz")
    assert degrees_off(converted.values[:, 3:], turns).max() < 1e-3


@pytest.mark.parametrize(
    "spelling", ["degrees", "units in names", "ur", "franka", "zyz", "axis and angle"]
)
def test_a_model_keeps_the_names_and_units_of_its_recording(tmp_path, spelling):
    names, spell, options = SPELLINGS[spelling]
    turns = Rotation.from_rotvec([0.5, -0.7, 0.3] + RAMP[:, None] * [0.9, 0.2, -0.4])
    (shown,) = read_demonstrations(written(tmp_path, names, [spell(turns)]), **options)
    model = mp.ProMP.fit([shown], 20)
    assert model.names == tuple(names)
    np.testing.assert_allclose(model.mean(PHASES), shown.values, atol=2e-3 * np.ptp(shown.values))
    fine = np.linspace(0.0, 1.0, 2001)
    positions, velocities, accelerations = model.trajectory(fine)
    for curve, slope in ((positions, velocities), (velocities, accelerations)):
        differences = np.gradient(curve, 4 * fine, axis=0, edge_order=2)
        np.testing.assert_allclose(slope, differences, atol=0.01 * np.abs(slope).max())


def test_a_yaw_goes_on_past_whole_turns_and_a_via_point_sets_it_alone():
    angles = np.column_stack([0.2 + 0 * RAMP, 0.1 * RAMP, 9.0 * RAMP])
    shown = mp.Demonstration(np.hstack([PLACE, angles]), (*XYZ, "roll", "pitch", "yaw"), 8 * PHASES)
    model = mp.ProMP.fit([shown])
    np.testing.assert_allclose(model.mean(PHASES), shown.values, atol=0.03)
    bent = model.condition(1.0, {"yaw": 8.0}, velocity={"yaw": 0.5})
    np.testing.assert_allclose(bent.mean(1.0)[0, 3:], [*model.mean(1.0)[0, 3:5], 8.0], atol=1e-4)
    assert bent.trajectory(1.0).velocities[0, 5] == pytest.approx(0.5, abs=1e-3)
    both = model.through([mp.ViaPoint(0.5, {"yaw": 4.0}), mp.ViaPoint(0.5, {"roll": 0.5})])
    np.testing.assert_allclose(both.mean(0.5)[0, [3, 5]], [0.5, 4.0], atol=1e-4)


@pytest.mark.parametrize(
    "names",
    [
        ["shoulder_roll", "shoulder_pitch", "shoulder_yaw"],
        ["j1", "j2", "j3", "roll", "pitch", "yaw"],
        numbered("q", 7, 1),
        numbered("joint_pos_", 3),
    ],
)
def test_joints_are_no_rotation(names):
    values = RAMP[:, None] * np.arange(1.0, len(names) + 1) / 3
    model = mp.ProMP.fit([mp.Demonstration(values, tuple(names))])
    assert (model.space, model.warnings) == ("joint", ())
    assert model.in_si() is model


@pytest.mark.parametrize(("turn", "start"), [(2 * np.pi, 3.0), (360.0, 178.0), (2 * np.pi, 6.5)])
def test_joints_that_are_whole_turns_apart_come_together(tmp_path, turn, start):
    joints = np.column_stack([start + 0.01 * turn * RAMP, RAMP])
    takes = [joints, joints - [0.99 * turn, 0.0], joints - [0.01 * turn, 0.0]]
    model = mp.ProMP.fit(read_demonstrations(written(tmp_path, ["wrist_3", "elbow"], takes)))
    np.testing.assert_allclose(model.mean(PHASES), joints, atol=1e-3 * turn)


@pytest.mark.parametrize(
    ("names", "values", "units", "end"),
    [
        (
            [*XYZ, "yaw"],
            np.column_stack([1e3 * PLACE, 90 * RAMP]),
            "mm,deg",
            [0.6, 0.2, 0.3, 1.571],
        ),
        (XYZ, 100 * PLACE, "cm", [0.6, 0.2, 0.3]),
        (["j1", "j2", "gripper"], RAMP[:, None] * [90, 1, 50], "mm,deg", [1.571, 0.017, 50]),
        (["j1", "j2"], RAMP[:, None] * [90, 1], "rad", [90, 1]),
    ],
)
def test_odd_numbers_give_a_warning_until_the_units_are_given(tmp_path, names, values, units, end):
    notes = []
    doubtful = read_demonstrations(written(tmp_path, names, [values]), notify=notes.append)
    mp.ProMP.fit(doubtful).save(tmp_path / "m.json")
    assert "--units" in notes[-1]
    assert notes[-1] in mp.load_model(tmp_path / "m.json").in_si().warnings
    model = mp.ProMP.fit(read_demonstrations(tmp_path, units=units))
    np.testing.assert_allclose(model.mean(1.0)[0], end, rtol=1e-3, atol=1e-3)
    assert not model.warnings


def test_an_old_model_in_millimetres_keeps_its_motion_and_gains_a_warning(tmp_path):
    mp.ProMP.fit([mp.Demonstration(1e3 * PLACE, tuple(XYZ))]).save(tmp_path / "m.json")
    lines = (tmp_path / "m.json").read_text().replace('"version": 2', '"version": 1').split("\n")
    old = [line for line in lines if not line.startswith(('  "warnings"', '  "position"'))]
    (tmp_path / "m.json").write_text("\n".join(old))
    model = mp.load_model(tmp_path / "m.json").in_si()
    assert model.mean(1.0)[0, 0] == pytest.approx(600, abs=1)
    assert "millimetres" in model.warnings[0]


def test_pose_is_in_metres_while_via_points_are_as_recorded(tmp_path, monkeypatch):
    values = np.column_stack([PHASES > 0.5, 1e3 * PLACE[:, :2], 90 * RAMP])
    monkeypatch.chdir(written(tmp_path, ["gripper", "x_mm", "y_mm", "yaw_deg"], [values]))
    assert main(["fit", "gmr", "0.csv", "-o", "m.json"]) == 0
    assert main(["generate", "m.json", "--via", "1:x_mm=700", "--pose", "-o", "out.csv"]) == 0
    table = np.genfromtxt("out.csv", delimiter=",", names=True)
    assert table.dtype.names == ("time", *XYZ, "qw", "qx", "qy", "qz", "gripper")
    np.testing.assert_allclose(list(table[-1]), [4, 0.7, 0.2, 0, 0.707, 0, 0, 0.707, 1], atol=0.01)
    density = mp.load_model("m.json").in_si().density()
    np.testing.assert_allclose(density.weights @ density.means, [0.5, 0.05], atol=0.01)


def picks(levels=(0.0, 1.0), name="gripper", noise=0.0):
    """Return takes that go down, close, carry, go down and open, each at its own pace."""
    takes, rng = [], np.random.default_rng(0)
    for lead in (-0.02, 0.0, 0.03):
        at = np.linspace(0.0, 1.0, 201)
        at = at + lead * np.sin(np.pi * at)
        z = np.interp(at, [0, 0.2, 0.3, 0.5, 0.7, 0.8, 1], [0.3, 0.1, 0.1, 0.3, 0.1, 0.1, 0.3])
        grip = np.where((at > 0.25) & (at < 0.75), *levels[::-1]) + rng.normal(0, noise, len(at))
        values = np.column_stack([np.interp(at, [0.3, 0.7], [0.4, 0.7]), z, grip])
        takes.append(mp.Demonstration(values, ("x", "y", name), np.linspace(0.0, 8.0, 201)))
    return takes


KINDS = [mp.ProMP, mp.GMR, mp.LWR, mp.Bezier, mp.FourierSeries, mp.TrajectoryGaussian]
KINDS += [mp.ProMPMixture, mp.VelocityField, mp.Autoregression]
FINE = np.linspace(0.0, 1.0, 1001)


def check_picks(model, levels=(0.0, 1.0), tolerance=0.0):
    x, z, grip = model.mean(FINE).T
    closed = (grip - levels[0]) / (levels[1] - levels[0])
    assert -tolerance <= closed.min() <= closed.max() <= 1.0 + tolerance
    assert np.count_nonzero(np.diff(closed > 0.5)) == 2
    switching = (closed > 0.05) & (closed < 0.95)
    assert z[switching].max() < 0.11
    assert closed[(x > 0.42) & (x < 0.68)].min() > 0.95


@pytest.mark.parametrize("kind", KINDS)
def test_a_gripper_stays_within_its_levels_and_switches_at_the_object(kind, tmp_path):
    kind.fit(picks()).save(tmp_path / "m.json")
    model = mp.load_model(tmp_path / "m.json")
    check_picks(model)
    for changed in (
        model.sample(0),
        model.condition(0.5, {"y": 0.6}),
        model.starting_at([0.3, 0.3, 0]),
    ):
        assert set(changed.mean(FINE)[:, 2].clip(1e-9, 1 - 1e-9).round(9)) >= {1e-9, 1 - 1e-9}
        assert np.ptp(changed.mean(FINE)[:, 2]) == 1.0
    assert model.marginals(FINE)[1][:, 2, 2].max() <= 0.25 + 1e-9


@pytest.mark.parametrize(
    ("levels", "name", "noise"),
    [((1.0, -1.0), "column_3", 0.0), ((0.04, 0.012), "finger_joint", 1e-4), ((0, 255), "io", 0.0)],
)
def test_a_gripper_may_have_any_levels(levels, name, noise):
    model = mp.ProMP.fit(mp.align(picks(levels, name, noise)))
    assert model.gripper_columns == (2,)
    check_picks(model, levels, 0.01)


def test_short_grasps_that_do_not_overlap_still_close():
    takes = [np.column_stack([RAMP, np.abs(PHASES - at) < 0.03]) for at in (0.4, 0.5, 0.6)]
    closed = FINE[mp.ProMP.fit(takes).mean(FINE)[:, 1] > 0.5]
    np.testing.assert_allclose(closed[[0, -1]], [0.47, 0.53], atol=0.01)


def test_a_via_point_moves_a_switch_but_no_level():
    model = mp.ProMP.fit(picks())
    assert model.condition(0.2, {"gripper": 1.0}).mean(0.2)[0, 2] == 1.0
    assert model.condition(0.25, {"gripper": 0.3}).mean(0.25)[0, 2] == pytest.approx(0.3, abs=1e-3)
    with pytest.raises(mp.InputError, match="only shown from 0 to 1"):
        model.condition(0.5, {"gripper": 2.0})


def test_grippers_survive_combining_and_repeating():
    model = mp.ProMP.fit(picks())
    check_picks(mp.blend([model, model]))
    twice = mp.sequence([model, model]).mean(FINE)[:, 2]
    assert (twice.min(), twice.max(), np.count_nonzero(np.diff(twice > 0.5))) == (0.0, 1.0, 4)
    laps = np.linspace(0.0, 4.3, 600)
    values = np.column_stack([np.cos(2 * np.pi * laps), np.abs(laps % 1 - 0.4) < 0.2])
    cycle = mp.FourierSeries.fit([mp.Demonstration(values, ("a", "gripper"), laps)])
    assert cycle.periodic
    assert np.mean(cycle.mean(FINE)[:, 1]) == pytest.approx(0.4, abs=0.02)


def test_the_report_shows_a_lift_that_the_mean_flattens(tmp_path, capsys):
    takes = [
        np.column_stack([0.2 * PHASES, side * RAMP, 0.1 * np.exp(-(((PHASES - at) / 0.04) ** 2))])
        for side, at in ((-0.1, 0.4), (0.0, 0.5), (0.1, 0.6))
    ]
    folder, out = written(tmp_path, XYZ, takes), str(tmp_path / "m.json")
    assert main(["fit", "promp", str(folder), "-o", out]) == 0
    said, mean = capsys.readouterr(), mp.load_model(out).mean(PHASES)
    assert f": {np.sqrt(((takes - mean) ** 2).sum(axis=2).mean()):.2g} (" in said.out
    assert "--align dtw" in said.err
    assert main(["fit", "promp", str(folder), "--align", "dtw", "-o", out]) == 0
    assert mp.load_model(out).mean(FINE)[:, 2].max() > 0.09


def test_the_report_shows_a_tool_that_is_turned_between_takes(tmp_path, capsys):
    takes = [QUAT(Rotation.from_rotvec([[roll, 0, 0]] * len(PLACE))) for roll in (-1.0, 1.0)]
    folder = written(tmp_path, SPELLINGS["quaternion"][0], takes)
    assert main(["fit", "promp", str(folder), "-o", str(tmp_path / "m.json")]) == 0
    said = capsys.readouterr()
    assert "57.3 degrees" in said.out
    assert "differ widely" in said.err
    assert "--align" not in said.err
