import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import mixprim_ros as mp
from mixprim_ros.cli.main import main
from mixprim_ros.geometry.shapes import Shape
from mixprim_ros.recordings.tables.writer import write_table
from support.motions import POSE
from support.objects import GRASP, READY, RELEASE, Referee, arm_urdf, gaps, pick, picks, turns_of

JOINTS = tuple(f"joint{at}" for at in range(1, 8))
ARM = "--urdf arm.urdf --tool tool"
MOVED = "--frame block:0.35,-0.35,0.5 --frame tray:0.5,0.2,0.1,1,0,0,0"
WALL = "box:0.45,0,0.1,0.5,0.02,0.3"


def write(path, names, times, values):
    write_table(path, ["time", *names], np.column_stack([times, values]).tolist())


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("objects")
    for number, take in enumerate(picks()):
        write(folder / "takes" / f"{number}.csv", take.names, take.times, take.values)
    (folder / "arm.urdf").write_text(arm_urdf())
    frames = ["--frames", "block:yaw,tray:position"]
    assert not main(["fit", "promp", str(folder / "takes"), *frames, "-o", str(folder / "m.json")])
    return folder


@pytest.fixture(autouse=True)
def folder(fitted, monkeypatch):
    monkeypatch.chdir(fitted)


def run(line):
    assert main(line.split()) == 0


def generate(options="", model="m.json"):
    run(f"generate {model} -o out.csv {options}")
    header = Path("out.csv").read_text().partition("\n")[0].split(",")
    table = np.loadtxt("out.csv", delimiter=",", skiprows=1)
    return tuple(header[1:]), table[:, 0], table[:, 1:]


def assert_follows_the_objects(model):
    _, _, values = generate(MOVED, model)
    closed = np.flatnonzero(values[:, 7] < 0.04)
    np.testing.assert_allclose(values[closed[0], :3], [0.35, -0.35, 0.05], atol=0.002)
    np.testing.assert_allclose(values[closed[-1], :3], [0.5, 0.2, 0.1], atol=0.002)
    heading = turns_of(values[closed[0]]).apply([0.0, 1.0, 0.0])
    np.testing.assert_allclose(heading, [-np.sin(0.5), np.cos(0.5), 0.0], atol=0.02)


@pytest.mark.parametrize(
    "options", ["", "--trim --align dtw", f"--columns {','.join(POSE)},gripper"]
)
def test_a_motion_follows_its_objects(options, capsys):
    run(f"fit promp takes --frames block,tray {options} -o other.json")
    assert "It follows block from phase 0." in capsys.readouterr().out
    assert_follows_the_objects("other.json")


def test_a_recording_is_split_by_the_motion_and_not_by_objects_that_are_put_back():
    takes, parts = picks(), []
    for take, after in zip(takes, takes[1:] + takes[:1], strict=True):
        back = np.linspace(take.values[-1], take.values[0], 40)
        back[:, 8:] = take.values[-1, 8:]
        resetting = np.linspace(back[-1], after.values[0], 60)
        parts += [take.values, back[1:], resetting, np.tile(after.values[0], (60, 1))]
    values = np.vstack(parts)
    write("long.csv", takes[0].names, 0.03 * np.arange(len(values)), values)
    run("fit promp long.csv --split --frames block,tray -o other.json")
    assert_follows_the_objects("other.json")


def test_frames_in_millimetres_are_learned_in_metres():
    for number, take in enumerate(picks()):
        lengths = [1e3 if name[-1] in "xyz" and name[0] != "q" else 1.0 for name in take.names]
        write(f"mm/{number}.csv", take.names, take.times, take.values * lengths)
    run("fit promp mm --units mm --frames block,tray -o other.json")
    assert_follows_the_objects("other.json")


def test_a_plain_fit_points_out_the_frames(capsys):
    run("fit promp takes -o other.json")
    assert "--frames block,tray" in capsys.readouterr().err


def test_obstacles_bounds_and_via_points_hold_together_in_every_sample():
    options = f"{MOVED} --obstacle {WALL} --clearance 0.03 --bounds z=0.03:0.5 --via 0.1:x=0.4"
    names, _, values = generate(f"{options} --points 2001 --samples 3 --seed 1 --std")
    assert names[:9] == (*POSE, "gripper", "x_std")
    assert gaps(Shape.parse(WALL), values[:, :3]).min() >= 0.03
    assert 0.03 <= values[:, 2].min() < values[:, 2].max() <= 0.5
    np.testing.assert_allclose(values[200::2001, 0], 0.4, atol=1e-6)


@pytest.mark.parametrize(("duration", "slowed"), [(0.5, True), (60.0, False)])
def test_a_timed_plan_keeps_the_limits_from_rest_to_rest(duration, slowed, capsys):
    options = f"--duration {duration} --max-velocity 0.5 --max-acceleration 2 --points 2001"
    _, times, values = generate(options)
    velocities = np.diff(values, axis=0) / times[1]
    loads = [
        np.abs(velocities).max() / 0.5,
        np.abs(np.diff(velocities, axis=0)).max() / times[1] / 2,
    ]
    assert max(loads) <= 1.0
    assert np.abs(velocities[[0, -1]]).max() < 1e-3
    assert min(loads) > 0.9 if slowed else times[-1] == pytest.approx(duration, rel=1e-3)
    assert ("the limits slow it" in capsys.readouterr().err) == slowed


def test_an_arm_plays_the_path_at_its_phases_and_its_joints_are_learned_back():
    referee, (_, times, poses) = Referee(), generate(MOVED)
    names, phases, joints = generate(f"{MOVED} {ARM}")
    assert names == (*JOINTS, "gripper")
    np.testing.assert_allclose(phases, times)
    assert max(referee.misses(joints[:, :7], poses)) < 1e-3
    write("joints/a.csv", names[::-1], times, joints[:, ::-1])
    write("degrees/a.csv", [f"q{at}_deg" for at in range(7)], times, np.degrees(joints[:, :7]))
    for recording in ("joints", "degrees"):
        run(f"fit promp {recording} {ARM} --num-basis 60 -o other.json")
        learned = mp.load_model("other.json")
        assert (learned.frame, learned.names[:7]) == ("link0", POSE)
        distance, angle = referee.misses(joints[:, :7], learned.mean(times / times[-1]))
        assert distance < 0.002
        assert angle < 0.5


def test_joint_recordings_follow_their_objects():
    pytest.importorskip("pinocchio")
    for number, take in enumerate(picks(3)):
        write("one.csv", take.names[:8], take.times, take.values[:, :8])
        run("fit promp one.csv --num-basis 60 -o other.json")
        joints = generate(f"{ARM} --points 201", "other.json")[2][:, :7]
        values = np.hstack([joints, take.values[:, 7:]])
        write(f"arm/{number}.csv", (*JOINTS, *take.names[7:]), take.times, values)
    run(f"fit promp arm {ARM} --frames block,tray -o other.json")
    assert_follows_the_objects("other.json")


def test_an_arms_plan_starts_from_its_posture_and_keeps_clear():
    referee, start = Referee(), [-0.2, *READY[7][1:]]
    options = f"{ARM} --from {','.join(map(str, start))} --obstacle {WALL} --max-acceleration 5"
    _, times, values = generate(f"{options} --duration 1 --points 500")
    np.testing.assert_allclose(values[0, :7], start, atol=1e-9)
    assert 1.8 < np.abs(np.diff(values[:, :7], axis=0)).max() / times[1] <= 2.0  # the URDF's
    assert referee.gap(values[:, :7], Shape.parse(WALL)) > 0.0199
    closed = referee.poses(values[values[:, 7] < 0.04, :7])
    wanted = mp.load_model("m.json").mean([GRASP, RELEASE])
    np.testing.assert_allclose(closed[[0, -1], :3], wanted[:, :3], atol=0.003)


def test_a_plot_shows_the_bent_path_in_black():
    dark = []
    for options in ("", f"--obstacle {WALL}"):
        run(f"plot m.json -o m.png {MOVED} {options}")
        dark.append(np.count_nonzero(np.asarray(Image.open("m.png").convert("RGB")).max(2) < 20))
    assert dark[1] > dark[0] + 2000


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("fit gmr takes --frames block", "needs the kind promp"),
        ("fit promp takes --frames cup", "0.csv has no column cup.x"),
        ("fit promp takes --frames block,", "a frame must be NAME"),
        ("fit promp takes --tool tool", "need each other"),
        (f"fit promp takes {ARM}", "no column for joint1"),
        ("generate m.json --frame cup:1,2,3", "no frame 'cup', only block, tray"),
        ("generate m.json --frame block:1,2", "must be NAME:X,Y,YAW or"),
        ("generate m.json --frame block:1,2,inf", "finite"),
        ("generate m.json --obstacle cone:1,2,3,4", "must be sphere:"),
        ("generate m.json --obstacle sphere:1,2,3,-1", "above 0"),
        ("generate m.json --obstacle sphere:0.35,0,0.45,0.1", "at phase 0.000, the start"),
        ("generate m.json --clearance -1", "at least 0"),
        ("generate m.json --bounds w=0:1", "has no 'w'"),
        ("generate m.json --bounds z=1:0", "leaves no range"),
        ("generate m.json --bounds z=0.1:1", "'z' would reach 0.0"),
        ("generate m.json --max-velocity 1,2", "needs 1 or 8 numbers"),
        ("generate m.json --max-acceleration 0", "above 0"),
        ("generate m.json --urdf arm.urdf", "needs --tool"),
        ("generate m.json --urdf m.json --tool tool", "not XML"),
        ("generate m.json --urdf arm.urdf --tool hand", "no link 'hand'"),
        (f"generate m.json {ARM} --srdf m.json", "the SRDF is not XML"),
        (f"generate m.json {ARM} --from 0,0", "needs 7 numbers"),
        (f"generate m.json {ARM} --from 0,5,0,0,0,0,0", "'joint2' is at 5"),
        (f"generate m.json {ARM} --frame block:2,0,0", "out of the arm's reach"),
    ],
)
def test_what_cannot_be_done_is_refused_with_one_message(line, words, capsys):
    if "--urdf" in line:
        pytest.importorskip("pinocchio")
    assert main([*line.split(), "-o", "refused"]) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert words in message
    assert not Path("refused").exists()


def test_a_plain_table_is_written_without_loading_scipy():
    mp.ProMP.fit([pick(frames=False)]).save("other.json")
    script = "import sys; from mixprim_ros.cli.main import main; main(sys.argv[1:]);"
    script += "assert 'scipy' not in sys.modules"
    command = [sys.executable, "-c", script, "generate", "other.json", "-o", "out.csv"]
    subprocess.run(command, check=True)


@pytest.mark.parametrize("words", [["--via", "0.5:x=0.42"], ["--samples", "1", "--seed", "2"]])
def test_a_via_point_or_a_sample_still_grasps_at_the_block(words, tmp_path):
    model = Path(__file__).parents[2] / "resource" / "gazebo" / "pick.json"
    place = ["--frame", "block:0.4,-0.3,0", "--points", "1001"]
    assert not main(["generate", str(model), *place, *words, "-o", str(tmp_path / "out.csv")])
    rows = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1)
    grasp = rows[np.argmax(rows[:, 8] < 0.04), 1:4]
    assert grasp == pytest.approx([0.4, -0.3, 0.02], abs=0.002)
