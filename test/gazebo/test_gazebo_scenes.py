"""Each scene's launch file runs in Gazebo, and is judged by Gazebo's ground truth."""

import itertools
import os
import shutil

import numpy as np
import pytest
import scene_files as files
from ament_index_python import get_packages_with_prefixes
from running_scene import Scene
from sensor_msgs.msg import JointState

from mixprim_ros import load_model

pytestmark = pytest.mark.skipif(
    not (shutil.which("gz") and os.environ.get("AMENT_PREFIX_PATH"))
    or not get_packages_with_prefixes().keys() >= {"ros_gz_bridge", "ros_gz_sim"},
    reason="needs Gazebo Harmonic, and a sourced ROS 2 with ros_gz_sim and ros_gz_bridge",
)


@pytest.fixture
def scene(request, tmp_path):
    with Scene(request.param, tmp_path) as running:
        running.launch()
        yield running
        assert "Traceback" not in running.launched.output


@pytest.fixture
def keep(tmp_path_factory):
    """Keeps a run's arrays for draw_runs.py."""
    return lambda name, **arrays: np.savez(tmp_path_factory.getbasetemp() / name, **arrays)


def paths_of(scene):
    return scene.paths(files.starts(scene.name))


def wait_until_all_drive(scene):
    """Return the index in the paths at which the first robot sets off."""
    for _ in range(60):
        scene.play(1.0)
        paths = paths_of(scene)
        away = np.linalg.norm(paths - paths[:, :1], axis=-1) > 0.01
        if away.any(axis=1).all():
            return away.any(axis=0).argmax()
    raise AssertionError(f"a robot stands still:\n{scene.launched.output[-3000:]}")


def assert_nothing_touches(scene):
    paths, radius = paths_of(scene), files.rover_radius()
    gap = files.distances(np.concatenate(paths), files.walls(scene.name)).min() - radius
    print(f"{scene.name}: least gap to a wall {gap:.3f} m")
    assert gap > 0.01
    if pairs := [*itertools.combinations(paths, 2)]:
        gap = min(np.linalg.norm(one - other, axis=1).min() for one, other in pairs) - 2 * radius
        print(f"{scene.name}: least gap between robots {gap:.3f} m")
        assert gap > 0.01


@pytest.mark.parametrize(("scene", "seconds"), [("room", 90), ("team", 60)], indirect=["scene"])
def test_the_target_is_covered_and_nothing_touches(scene, seconds, keep):
    start = wait_until_all_drive(scene)
    scene.play(seconds)
    paths = paths_of(scene)[:, start:][:, : 50 * seconds]
    keep(scene.name, paths=paths)
    metric, uniform = files.ergodic_metrics(scene.name, np.concatenate(paths))
    print(f"{scene.name}: ε {metric:.3g} after {seconds} s, {metric / uniform:.2%} of uniform")
    assert metric < uniform / 4
    assert_nothing_touches(scene)
    if scene.name == "team":
        for name in files.starts("team"):
            assert len(scene.details(f"{name}/ergodic_controller")["teammates"].split()) == 2


@pytest.mark.parametrize("scene", ["rooms"], indirect=True)
def test_every_room_is_visited_and_no_wall_touched(scene, keep):
    start = wait_until_all_drive(scene)
    scene.play(180)
    paths = paths_of(scene)[:, start:][:, : 50 * 180]
    keep("rooms", paths=paths)
    inside = files.distances(paths[0], files.ROOMS + np.array([0.5, 0.5, -0.5, -0.5])) == 0.0
    print(f"rooms: entered after {inside.argmax(axis=0) / 50} s")
    assert inside.any(axis=0).all()
    assert_nothing_touches(scene)


@pytest.mark.parametrize("scene", ["arm"], indirect=True)
def test_the_arm_tracks_its_motion_through_the_via_point(scene, keep):
    heard = scene.record(JointState, "trajectory_publisher/reference/joints")
    scene.wait_for(lambda: heard, timeout=120)
    scene.play(32.0)  # two rounds
    stamps = np.array([each.header.stamp.sec + each.header.stamp.nanosec / 1e9 for each in heard])
    reference = np.array([each.position for each in heard])
    scene.play(0.5)
    times, positions = scene.joints()
    actual = np.transpose([np.interp(stamps, times, joint) for joint in positions.T])
    unbent, _ = load_model(files.RESOURCES / "sweep.json").marginals(np.linspace(0, 1, 200))
    keep("arm", times=stamps - stamps[0], reference=reference, actual=actual, unbent=unbent)
    errors = np.sqrt(np.mean((actual - reference) ** 2, axis=0))
    miss = np.abs(actual - files.VIA_POINT).max(axis=1).min()
    print(f"arm: RMS error {errors.round(4)} rad, {miss:.4f} rad from the via-point")
    assert errors.max() < 0.02
    assert miss < 0.03
    assert np.abs(unbent - files.VIA_POINT).max(axis=1).min() > 0.2


@pytest.mark.parametrize("scene", files.MOBILE_SCENES, indirect=True)
def test_robots_drive_on_after_a_pause_and_a_reset(scene):
    def assert_they_drive_on():
        before = paths_of(scene).shape[1]
        scene.play(15.0)
        steps = np.diff(paths_of(scene)[:, before:], axis=1)
        assert np.linalg.norm(steps, axis=-1).sum(axis=1).min() > 0.5, scene.launched.output
        assert_nothing_touches(scene)

    wait_until_all_drive(scene)
    scene.play(4.0)
    scene.pause(3.0)
    assert_they_drive_on()
    scene.reset()
    assert_they_drive_on()


@pytest.mark.parametrize("scene", ["arm"], indirect=True)
def test_the_arm_keeps_its_limits_through_a_pause_and_a_reset(scene):
    def assert_it_plays_on():
        if "playing" not in scene.says("trajectory_publisher"):
            print("arm: started again after", scene.says("trajectory_publisher"))
            assert scene.trigger("trajectory_publisher/start").success
        before = len(scene.joints()[0])
        scene.play(16.0)
        times, positions = scene.joints()
        assert np.ptp(positions[before:, 0]) > 0.8
        speeds = np.abs(np.diff(positions, axis=0)).max(axis=1) / np.diff(times).clip(min=0.02)
        assert speeds.max() < 1.1 * files.settings("arm")["limits"]["velocity"]

    scene.wait_for(lambda: "playing" in scene.says("trajectory_publisher"), timeout=120)
    scene.play(1.0)
    scene.pause(3.0)
    scene.play(4.0)
    assert_it_plays_on()
    scene.reset()
    scene.play(4.0)
    assert_it_plays_on()
