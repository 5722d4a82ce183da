"""The mobile robots do their jobs on slipping wheels, judged by where Gazebo says they were."""

import itertools

import numpy as np
import pytest
import scene_files as files
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from rig.scene import LATCHED, PERIOD, Rovers

MAP = {"map": str(files.RESOURCES / "maps" / "rooms.yaml")}


def assert_nothing_touches(rovers):
    name, paths, radius = rovers.scene.name, rovers.paths, files.rover_radius()
    gap = files.distances(np.concatenate(paths), files.obstacles(name)).min() - radius
    print(f"measured: least gap to a wall or a crate {gap:.3f} m")
    assert gap > 0.01
    if pairs := [*itertools.combinations(paths, 2)]:
        gap = min(np.linalg.norm(one - other, axis=1).min() for one, other in pairs) - 2 * radius
        print(f"measured: least gap between robots {gap:.3f} m")
        assert gap > 0.01


def assert_the_target_is_covered(rovers):
    metric, uniform = files.ergodic_metrics(rovers.scene.name, np.concatenate(rovers.paths))
    print(f"measured: ε {metric:.3g}, which is {metric / uniform:.1%} of uniform coverage's")
    assert metric < uniform / 4


def assert_they_drive_on_after_a_pause_and_a_reset(rovers):
    def all_have_driven_a_metre():
        steps = np.linalg.norm(np.diff(rovers.paths, axis=1), axis=-1)
        return steps.sum(axis=1).min() > 1.0

    for interrupt in (lambda: rovers.scene.pause(1.5), rovers.scene.reset):
        interrupt()
        rovers.forget()
        rovers.scene.play(1.0)
        rovers.scene.play_until(all_have_driven_a_metre, 60.0)
        assert_nothing_touches(rovers)


def test_one_robot_covers_the_target_although_its_odometry_drifts(start_scene, keep):
    scene = start_scene("room")
    odometry = scene.record(Odometry, "odom")
    fixes = scene.record(PoseWithCovarianceStamped, "pose")
    rovers = Rovers(scene)
    rovers.set_off()
    scene.play(90.0)
    keep("room", paths=rovers.paths)
    assert_the_target_is_covered(rovers)
    assert_nothing_touches(rovers)

    x, y, *_, yaw = files.numbers(files.world("room"), "include[name='robot']/pose")
    counted = np.array([complex(at.x, at.y) for m in odometry for at in [m.pose.pose.position]])
    true = rovers.paths[0] @ [1, 1j]
    drift = np.abs(complex(x, y) + np.exp(1j * yaw) * counted[-len(true) :] - true).max()
    print(f"measured: the odometry is up to {drift:.2f} m off, with {len(fixes)} fixes")
    assert drift > 0.3
    assert len(fixes) < len(odometry) / 3
    assert_they_drive_on_after_a_pause_and_a_reset(rovers)


def test_a_team_shares_the_target_and_keeps_apart(start_scene, keep):
    scene = start_scene("team")
    rovers = Rovers(scene)
    rovers.set_off()
    scene.play(40.0)
    keep("team", paths=rovers.paths)
    assert_the_target_is_covered(rovers)
    assert_nothing_touches(rovers)
    for name in files.starts("team"):
        assert len(scene.details(f"{name}/ergodic_controller")["teammates"].split()) == 2
    assert_they_drive_on_after_a_pause_and_a_reset(rovers)


def test_a_patrol_enters_every_room_past_crates_that_the_map_lacks(start_scene, keep):
    scene = start_scene("rooms")
    scene.add("map_publisher", MAP)
    rovers = Rovers(scene)
    rovers.set_off()
    middles = files.ROOMS + np.array([0.5, 0.5, -0.5, -0.5])

    def has_been_everywhere():
        path = rovers.paths[0]
        met = files.distances(path, files.crates("rooms")).min(axis=0) < 0.6
        return met.all() and (files.distances(path, middles) == 0.0).any(axis=0).all()

    for _ in range(60):
        scene.play(5.0)
        if has_been_everywhere():
            break
    keep("rooms", paths=rovers.paths)
    print(f"measured: {rovers.paths.shape[1] * PERIOD:.0f} s to every room and crate")
    assert has_been_everywhere()
    assert_nothing_touches(rovers)
    assert_they_drive_on_after_a_pause_and_a_reset(rovers)


def play_to_the_end(scene, seconds):
    """Return the status with which the job has ended."""
    node = "ergodic_controller"
    scene.play_until(lambda: scene.status(node)["state"] in ("succeeded", "aborted"), seconds)
    return scene.status(node)


def test_a_sweep_covers_the_floor_around_the_crates_and_succeeds(start_scene, keep):
    scene = start_scene("rooms")
    scene.add("map_publisher", MAP)
    rovers = Rovers(scene, {"job": "sweep"})
    rovers.set_off()
    status = play_to_the_end(scene, 600.0)
    floor, radius = files.floor("rooms"), files.settings("rooms")["robot"]["sensor_radius"]
    covered = files.in_sight("rooms", floor, rovers.paths[0], radius)
    keep("sweep", paths=rovers.paths, missed=floor[~covered])
    seconds = rovers.paths.shape[1] * PERIOD
    print(f"measured: {covered.mean():.1%} of the floor in {seconds:.0f} s. {status['message']}")
    assert status["state"] == "succeeded"
    assert covered.mean() >= 0.96
    crates = files.crates("rooms")
    hidden = np.prod(crates[:, 2:] - crates[:, :2], axis=1).sum() / 0.05**2  # floor, on the map
    counted = covered.sum() / (len(floor) + hidden)
    assert float(status["covered"]) == pytest.approx(counted, abs=0.01)
    assert_nothing_touches(rovers)


def test_a_robot_without_a_map_explores_every_room_and_succeeds(start_scene, keep):
    scene = start_scene("rooms")
    scene.add("simulated_mapping", {"use_sim_time": False})
    maps = scene.record(OccupancyGrid, "map", LATCHED)
    rovers = Rovers(scene, {"job": "explore"})
    rovers.set_off()
    status = play_to_the_end(scene, 200.0)
    floor, info = files.floor("rooms"), maps[-1].info
    cells = (floor - (info.origin.position.x, info.origin.position.y)) // info.resolution
    known = np.take(maps[-1].data, (cells @ [1, info.width]).astype(int), mode="clip") >= 0
    keep("explore", paths=rovers.paths, missed=floor[~known])
    seconds = rovers.paths.shape[1] * PERIOD
    print(f"measured: {known.mean():.1%} of the floor in {seconds:.0f} s. {status['message']}")
    assert (status["state"], status["code"]) == ("succeeded", "explored")
    assert known.mean() >= 0.98
    assert_nothing_touches(rovers)
