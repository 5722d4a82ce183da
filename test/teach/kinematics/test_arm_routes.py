import sys

import numpy as np
import pytest

import mixprim_ros as mp
from mixprim_ros.geometry.shapes import Shape
from mixprim_ros.teach.constraints.constraint import BlockedError
from mixprim_ros.teach.handling.robot_model import RobotModel
from mixprim_ros.teach.handling.route import Workspace, tool_path
from mixprim_ros.teach.kinematics.arm import Arm
from support.motions import PHASES
from support.objects import DENSE, GRASP, READY, RELEASE, Referee, arm_urdf, gaps, pick, turns_of

pytest.importorskip("pinocchio")
SOME = DENSE[::4]
START = np.array(READY[7])
ROBOT = RobotModel(arm_urdf(), "tool")
BESIDE_THE_WRIST = Shape("sphere", (0.45, 0.0, 0.43), (0.08, 0.08, 0.08))


@pytest.fixture(scope="module")
def model():
    return mp.ProMP.fit([pick(frames=False)])


def joint_model(*postures):
    path = np.column_stack(
        [
            np.interp(PHASES, np.linspace(0, 1, len(postures)), each)
            for each in np.transpose(postures)
        ]
    )
    return mp.ProMP.fit([mp.Demonstration(path, ROBOT.chain.names)], 12)


def test_poses_and_jacobians_are_pinocchios_for_every_kind_of_joint():
    text = arm_urdf().replace('3" type="revolute"', '3" type="prismatic"')
    text = text.replace('5" type="revolute"><origin', '5" type="continuous"><origin rpy="1 2 3"')
    arm = Arm(text.replace('"0 1 0"', '"0.6 0.8 0"'), "tool")
    postures = np.random.default_rng(0).uniform(-2.0, 2.0, (5, 7))
    bodies, pin, data = arm.bodies(postures), arm.pin, arm.model.createData()
    tools, frame = arm.tool_poses(bodies), arm.model.getFrameId("tool")
    for posture, tool, found in zip(
        postures, tools, arm.jacobians(bodies, tools[:, :3, 3]), strict=True
    ):
        state = pin.integrate(arm.model, pin.neutral(arm.model), posture)
        truth = pin.computeFrameJacobian(arm.model, data, state, frame, pin.LOCAL_WORLD_ALIGNED)
        pin.framesForwardKinematics(arm.model, data, state)
        np.testing.assert_allclose(tool, data.oMf[frame].homogeneous, atol=1e-9)
        np.testing.assert_allclose(found, truth, atol=1e-9)


@pytest.mark.parametrize("joints", [6, 7])
@pytest.mark.parametrize("known", [True, False], ids=["from a posture", "from anywhere"])
def test_the_tool_follows_its_path_within_the_limits_and_with_no_flip(model, joints, known):
    robot, start = RobotModel(arm_urdf(joints), "tool"), np.array(READY[joints])
    postures = Workspace(robot=robot).route(model, {}, start if known else None).mean(SOME)
    distance, angle = Referee(joints).misses(postures, model.mean(SOME))
    assert distance < 1e-3
    assert angle < 0.5
    assert (np.abs(postures) <= robot.chain.upper).all()
    assert np.abs(np.diff(postures, axis=0)).max() < 0.05
    assert not known or np.abs(postures[0] - start).max() < 0.5


def test_spare_joints_make_up_for_one_that_is_bounded(model):
    postures = Workspace(robot=ROBOT).route(model, {"joint1": (-0.3, 0.3)}, START).mean(SOME)
    assert np.abs(postures[:, 0]).max() <= 0.3
    assert Referee().misses(postures, model.mean(SOME))[0] < 1e-3


def test_a_path_of_positions_keeps_the_tools_present_orientation():
    line = np.linspace([0.4, -0.2, 0.3], [0.5, 0.2, 0.2], 50)
    fitted = mp.ProMP.fit([mp.Demonstration(line, ("x", "y", "z"))])
    postures = Workspace(robot=ROBOT).route(fitted, {}, START).mean(PHASES)
    wanted = np.hstack([fitted.mean(PHASES), Referee().poses([START] * 101)[:, 3:]])
    assert max(Referee().misses(postures, wanted)) < 0.01


def test_a_place_out_of_reach_is_refused(model):
    with pytest.raises(mp.InputError, match=r"at phase 0.[3-6]\d\d, .* out of the arm's reach"):
        Workspace(robot=ROBOT).route(model.condition(0.6, {"x": 1.2}), {}, START)


def test_the_whole_arm_keeps_clear_where_the_tool_alone_would(model):
    referee, plain = Referee(), Workspace(robot=ROBOT).route(model, {}, START)
    assert gaps(BESIDE_THE_WRIST, model.mean(SOME)[:, :3]).min() > 0.02
    assert referee.gap(plain.mean(SOME), BESIDE_THE_WRIST) < 0.0
    route = Workspace(obstacles=(BESIDE_THE_WRIST,), robot=ROBOT).route(model, {}, START)
    assert referee.gap(route.mean(SOME), BESIDE_THE_WRIST) > 0.0199
    stops = [0.0, GRASP, RELEASE, 1.0]
    assert referee.misses(route.mean(stops), model.mean(stops))[0] < 1e-3
    assert referee.misses(route.mean(SOME), tool_path(route).mean(SOME))[0] < 1e-3


def test_an_arm_that_is_playing_bends_round_a_new_obstacle(model):
    playing = Workspace(robot=ROBOT).route(model, {}, START)
    workspace = Workspace(obstacles=(BESIDE_THE_WRIST,), robot=ROBOT)
    route = workspace.route(model, {}, playing.mean([0.25])[0], since=0.25, previous=playing)
    old, new = playing.trajectory([0.25]), route.trajectory([0.25])
    np.testing.assert_allclose(new.positions, old.positions, atol=1e-4)
    np.testing.assert_allclose(new.velocities, old.velocities, atol=0.02)
    assert Referee().gap(route.mean(SOME[125:]), BESIDE_THE_WRIST) > 0.0199


def test_a_thing_that_is_held_clears_a_wall_and_may_leave_its_table(model):
    wall = Shape("box", (0.45, 0.0, 0.08), (0.4, 0.02, 0.16))
    table = Shape("box", (0.5, -0.3, -0.02), (0.3, 0.3, 0.02))
    held = (("tool", Shape("sphere", (0.0, 0.0, 0.0), (0.12, 0.12, 0.12))),)
    assert gaps(wall, model.mean(SOME)[:, :3]).min() < 0.06
    route = Workspace(obstacles=(wall, table), held=held, robot=ROBOT).route(model, {}, START)
    centers = Referee().poses(route.mean(SOME))[:, :3]
    assert gaps(wall, centers[(SOME >= GRASP) & (SOME <= RELEASE)]).min() > 0.0799


def test_a_joint_model_keeps_clear_of_an_obstacle():
    swing = np.eye(7)[0]
    fitted, referee = joint_model(START - swing, START + swing), Referee()
    obstacle = Shape("box", (0.45, 0.0, 0.5), (0.1, 0.1, 0.1))
    assert referee.gap(fitted.mean(PHASES), obstacle) < 0.0
    route = Workspace(obstacles=(obstacle,), robot=ROBOT).route(fitted, {})
    assert referee.gap(route.mean(SOME), obstacle) > 0.0199
    np.testing.assert_allclose(route.mean([0.0, 1.0]), fitted.mean([0.0, 1.0]), atol=1e-6)


def test_a_joint_model_keeps_clear_of_itself_unless_an_srdf_allows_the_contact():
    fitted, referee = joint_model(START, *[[0, 1.2, 0, 2.55, 0, 0.9, 0]] * 2, START), Referee()
    assert referee.gap(fitted.mean(PHASES)) < 0.0
    assert referee.gap(Workspace(robot=ROBOT).route(fitted, {}).mean(SOME)) >= 0.0
    pairs = (
        f'<disable_collisions link1="link{a}" link2="link{b}"/>' for a in (1, 2) for b in (5, 6, 7)
    )
    allowing = RobotModel(arm_urdf(), semantics=f"<robot>{''.join(pairs)}</robot>")
    assert Workspace(robot=allowing).route(fitted, {}) is fitted


def test_an_obstacle_at_the_grasp_is_refused_and_names_the_link(model):
    lid = Shape("box", (0.45, -0.25, 0.16), (0.1, 0.1, 0.02))
    with pytest.raises(
        BlockedError, match=r"0.3\d+, where the gripper acts, the link 'link7' would hit the box"
    ):
        Workspace(obstacles=(lid,), robot=ROBOT).route(model, {}, START)


@pytest.mark.parametrize(
    "robot", [None, RobotModel(arm_urdf(shapes=False))], ids=["no URDF", "bare"]
)
def test_without_shapes_a_joint_model_plays_as_taught_and_warns(robot):
    fitted = joint_model(START, START + 0.3)
    workspace = Workspace(obstacles=(BESIDE_THE_WRIST,), robot=robot)
    assert workspace.route(fitted, {}) is fitted
    assert "the obstacles are not avoided" in workspace.warning(fitted)
    assert not Workspace(robot=robot).warning(fitted)


def test_without_pinocchio_a_joint_model_plays_as_taught_and_warns(monkeypatch):
    fitted = joint_model(START, START + 0.3)
    monkeypatch.setitem(sys.modules, "pinocchio", None)
    workspace = Workspace(obstacles=(BESIDE_THE_WRIST,), robot=RobotModel(arm_urdf()))
    assert workspace.route(fitted, {}) is fitted
    assert "Pinocchio is not installed" in workspace.warning(fitted)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("</robot>", '<link name="loose"/></robot>', "one root link, not link0.*loose"),
        ('<parent link="link2"', '<parent link="lnk2"', "'joint3' names no link: 'lnk2'"),
        ("<limit ", "<limits ", "'joint1' has no <limit>"),
        ("</robot>", '<x:arm xmlns:x="http://www.ros.org/wiki/xacro"/></robot>', "expand them"),
    ],
)
def test_a_faulty_description_is_refused_with_its_cause(old, new, words, capfd):
    with pytest.raises(mp.InputError, match=words):
        Arm(arm_urdf().replace(old, new), "tool")
    assert not capfd.readouterr().err


def test_a_loop_of_the_tool_does_not_end_in_a_jump_of_the_joints():
    turn = 2.0 * np.pi * PHASES
    circle = np.column_stack([0.4 + 0.1 * np.cos(turn), 0.2 * np.sin(turn), 0.3 + 0.0 * turn])
    fitted = mp.FourierSeries.fit([mp.Demonstration(circle, ("x", "y", "z"))])
    assert fitted.periodic
    postures = Workspace(robot=ROBOT).route(fitted, {}, START + 0.3 * np.eye(7)[2]).mean(DENSE)
    assert np.abs(np.diff(postures, axis=0)).max() < 0.01


def test_the_panda_follows_a_real_task_although_two_of_its_links_touch(shared_data):
    text = (shared_data / "robots" / "panda_collision.urdf").read_text()
    robot = RobotModel(text, "panda_hand_tcp")
    fitted = mp.ProMP.fit(mp.read_demonstrations(shared_data / "demos" / "pour"))
    tools = robot.chain.tool_poses(
        robot.chain.bodies(Workspace(robot=robot).route(fitted, {}).mean(SOME))
    )
    np.testing.assert_allclose(tools[:, :3, 3], fitted.mean(SOME)[:, :3], atol=5e-4)
    np.testing.assert_allclose(tools[:, :3, :3], turns_of(fitted.mean(SOME)).as_matrix(), atol=5e-3)
