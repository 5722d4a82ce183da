"""The worlds, the bridges and the parameter files agree. None of this needs Gazebo."""

import itertools
import xml.etree.ElementTree as ET

import numpy as np
import pytest
import scene_files as files
from scene_files import ARM, CONFIG, MOBILE_SCENES, RESOURCES, ROOT

from mixprim_ros import FramedProMP, load_model, read_demonstrations
from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.maps.map_file import read_map
from mixprim_ros.teach.parameters.publisher import PublisherParameters
from mixprim_ros.util.parameters.yaml_file import load_parameters

SCENES = (*MOBILE_SCENES, "arm")
CLOCK = ("/clock", "/clock", "rosgraph_msgs/msg/Clock", "gz.msgs.Clock", "GZ_TO_ROS")
TWIST = ("geometry_msgs/msg/Twist", "gz.msgs.Twist", "ROS_TO_GZ")
ODOMETRY = ("nav_msgs/msg/Odometry", "gz.msgs.Odometry", "GZ_TO_ROS")
TRUTH = ("nav_msgs/msg/Odometry", "gz.msgs.OdometryWithCovariance", "GZ_TO_ROS")
SCAN = ("sensor_msgs/msg/LaserScan", "gz.msgs.LaserScan", "GZ_TO_ROS")
TRANSFORMS = ("tf2_msgs/msg/TFMessage", "gz.msgs.Pose_V", "GZ_TO_ROS")
ROVER = files.model("mixprim_rover")
DRIVE = files.plugin(ROVER, "DiffDrive")
SYSTEMS = {
    "Contact": "contact",
    "DiffDrive": "diff-drive",
    "JointPositionController": "joint-position-controller",
    "JointStatePublisher": "joint-state-publisher",
    "JointTrajectoryController": "joint-trajectory-controller",
    "OdometryPublisher": "odometry-publisher",
    "Physics": "physics",
    "SceneBroadcaster": "scene-broadcaster",
    "Sensors": "sensors",
    "UserCommands": "user-commands",
}


def controller(scene):
    return load_parameters(CONFIG / f"{scene}.yaml", ControllerParameters, "ergodic_controller")


def publisher():
    return load_parameters(CONFIG / "arm.yaml", PublisherParameters, "trajectory_publisher")


def bridged(scene):
    keys = ("ros_topic_name", "gz_topic_name", "ros_type_name", "gz_type_name", "direction")
    assert all(set(entry) == set(keys) for entry in files.bridge(scene))
    return sorted(tuple(entry[key] for key in keys) for entry in files.bridge(scene))


@pytest.mark.parametrize("scene", SCENES)
def test_a_scene_has_its_launch_file_and_downloads_nothing(scene):
    assert (ROOT / "launch" / f"gazebo_{scene}.launch.py").is_file()
    assert files.world(scene).get("name") == scene
    for uri in files.world(scene).iter("uri"):
        folder = RESOURCES / "models" / uri.text.removeprefix("model://")
        described = ET.parse(folder / ET.parse(folder / "model.config").findtext("sdf"))
        assert not [each for tag in ("uri", "mesh") for each in described.iter(tag)]


def test_each_plugin_is_in_the_library_that_it_names():
    for path in (*RESOURCES.rglob("*.sdf"), *RESOURCES.rglob("*.urdf")):
        for plugin in ET.parse(path).iter("plugin"):
            system = SYSTEMS[plugin.get("name").removeprefix("gz::sim::systems::")]
            assert plugin.get("filename") == f"gz-sim-{system}-system"


@pytest.mark.parametrize("scene", MOBILE_SCENES)
def test_the_bridge_joins_each_robot_to_its_controller(scene):
    expected = [CLOCK]
    for name in files.starts(scene):
        ros, gz = f"{name}/" if scene == "team" else "", f"/model/{name}"
        expected += [
            (f"{ros}cmd_vel", f"{gz}/cmd_vel", *TWIST),
            (f"{ros}odom", f"{gz}/odometry", *ODOMETRY),
            ("/tf", f"{gz}/tf", *TRANSFORMS),
            (f"{ros}ground_truth", f"{gz}/odometry_with_covariance", *TRUTH),
        ]
        if controller(scene).use_scan:
            lidar = f"/world/{scene}{gz}/link/base_footprint/sensor/lidar/scan"
            expected.append((f"{ros}scan", lidar, *SCAN))
            assert files.plugin(files.world(scene), "Sensors") is not None
    assert bridged(scene) == sorted(expected)
    assert controller(scene).command.type == "twist"


@pytest.mark.parametrize("scene", MOBILE_SCENES)
def test_the_true_pose_reaches_only_the_localisation(scene):
    truth = files.plugin(ROVER, "OdometryPublisher")
    for topic in ("odom_topic", "tf_topic"):
        assert not truth.findtext(topic).startswith("/model/")
    assert truth.findtext("odom_frame") == controller(scene).global_frame
    if scene != "team":
        (name,) = files.starts(scene)
        assert controller(scene).robot_base_frame == f"{name}/base_footprint"


def test_tf_has_the_lidar_where_the_model_has_it():
    pytest.importorskip("tf2_msgs")
    from mixprim_ros.nodes.simulated_localization import LIDAR

    assert files.numbers(ROVER, "link/sensor[@name='lidar']/pose").tolist() == [*LIDAR, 0, 0, 0]


def test_the_drive_knows_the_wheels():
    wheels = []
    for side in ("left", "right"):
        joint = ROVER.find(f"joint[@name='{DRIVE.findtext(f'{side}_joint')}']")
        wheels.append(ROVER.find(f"link[@name='{joint.findtext('child')}']"))
        radius = float(wheels[-1].findtext("collision//radius"))
        assert radius == pytest.approx(float(DRIVE.findtext("wheel_radius")), rel=0.02)
    left, right = (files.numbers(wheel, "pose")[1] for wheel in wheels)
    assert left - right == pytest.approx(float(DRIVE.findtext("wheel_separation")))
    assert left + float(DRIVE.findtext("wheel_radius")) <= files.rover_radius() + 1e-9


@pytest.mark.parametrize("scene", MOBILE_SCENES)
def test_the_robot_can_do_what_its_parameters_say(scene):
    robot = controller(scene).robot
    assert robot.model == "differential"
    assert robot.radius >= files.rover_radius()
    for limit, asked in {
        "linear_velocity": robot.max_speed,
        "linear_acceleration": robot.max_acceleration,
        "angular_velocity": robot.max_angular_speed,
        "angular_acceleration": robot.max_angular_acceleration,
    }.items():
        assert float(DRIVE.findtext(f"min_{limit}")) <= -asked
        assert float(DRIVE.findtext(f"max_{limit}")) >= asked


@pytest.mark.parametrize("scene", ["room", "team"])
def test_the_domain_holds_the_starts_and_clears_the_walls(scene):
    domain = controller(scene).domain
    box = np.array([[*domain.lower, *domain.upper]])
    assert not files.distances([*files.starts(scene).values()], box).any()
    corners = [*itertools.product(box[0, ::2], box[0, 1::2])]
    gaps = files.distances(corners, files.walls(scene))
    assert gaps.min() > files.rover_radius() + 0.1
    floor = files.numbers(files.building(scene), "link[@name='floor']/collision/geometry/box/size")
    assert (box[0, 2:] - box[0, :2] < floor[:2]).all()


def test_the_team_keeps_further_apart_than_its_bodies():
    team = controller("team").team
    assert team.name
    assert team.separation > 2 * files.rover_radius()
    for one, other in itertools.combinations(files.starts("team").values(), 2):
        assert np.linalg.norm(one - other) > team.separation


@pytest.mark.parametrize("scene", ["room", "team"])
def test_the_floor_shows_the_target(scene):
    painted = files.building(scene).find("link[@name='target']")
    assert len(painted) == 2 * len(files.gaussians(scene))
    for name, (_, mean, covariance) in files.gaussians(scene).items():
        for deviations in (1, 2):
            ellipse = painted.find(f"visual[@name='{name}_{deviations}']")
            x, y, *_, yaw = files.numbers(ellipse, "pose")
            turn = np.array([[np.cos(yaw), -np.sin(yaw)], [np.sin(yaw), np.cos(yaw)]])
            axes = turn * files.numbers(ellipse, ".//radii")[:2] / deviations
            assert (x, y) == pytest.approx(mean)
            assert axes @ axes.T == pytest.approx(covariance, abs=1e-3)


def test_the_map_shows_the_walls_of_the_world():
    grid = read_map(RESOURCES / "maps" / "rooms.yaml")
    rows, columns = np.indices(grid.values.shape).reshape(2, -1)
    assert grid.origin[2] == 0.0
    centres = grid.origin[:2] + (np.c_[columns, rows] + 0.5) * grid.resolution
    walled = files.distances(centres, files.walls("rooms")).min(axis=1) == 0.0
    assert (grid.values.ravel() == 100 * walled).all()
    assert files.distances(centres[~walled], files.ROOMS).min(axis=1).max() < 0.1  # the doorways
    assert controller("rooms").use_map


def test_the_bridge_joins_the_arm_to_the_publisher():
    commands, states = (
        files.plugin(ARM, name).findtext("topic")
        for name in ("JointTrajectoryController", "JointStatePublisher")
    )
    assert publisher().controller.interface == "topic"
    assert bridged("arm") == [
        CLOCK,
        (
            f"{publisher().controller.name}/joint_trajectory",
            commands,
            "trajectory_msgs/msg/JointTrajectory",
            "gz.msgs.JointTrajectory",
            "ROS_TO_GZ",
        ),
        ("joint_states", states, "sensor_msgs/msg/JointState", "gz.msgs.Model", "GZ_TO_ROS"),
    ]


def test_the_pick_scenes_model_is_that_of_its_demonstrations():
    takes = read_demonstrations(RESOURCES / "pick_demonstrations")
    fitted, phases = FramedProMP.fit(takes, ["block:yaw", "tray:position"]), np.linspace(0, 1, 30)
    stored = load_model(RESOURCES / "pick.json")
    assert stored.mean(phases)[:, :7] == pytest.approx(fitted.mean(phases)[:, :7], abs=0.005)


def test_the_arm_has_the_joints_of_the_model_and_reaches_its_motion():
    model, joints = load_model(RESOURCES / "sweep.json"), ARM.findall("joint[@type='revolute']")
    assert list(model.names) == files.JOINTS
    for name in ("JointTrajectoryController", "JointStatePublisher"):
        assert [each.text for each in files.plugin(ARM, name).iter("joint_name")] == [*model.names]
    for gain in ("position_p_gain", "position_i_gain", "velocity_p_gain"):
        assert len(ARM.findall(f".//{gain}")) == len(joints)  # Gazebo takes a missing gain as 0
    means, _ = model.marginals(np.linspace(0.0, 1.0, 50))
    for joint, positions in zip(joints, means.T, strict=True):
        limit = {key: float(value) for key, value in joint.find("limit").items()}
        assert limit["lower"] < positions.min() < positions.max() < limit["upper"]
        assert max(publisher().limits.velocity) <= limit["velocity"]
