"""The pick scene's two actions answer by what the arm in Gazebo has done."""

import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from builtin_interfaces.msg import Duration
from control_msgs.action import FollowJointTrajectory, GripperCommand
from rclpy.action import ActionClient
from trajectory_msgs.msg import JointTrajectoryPoint

JOINTS = ["waist", "shoulder", "elbow", "forearm_roll", "wrist_pitch", "wrist_roll"]


def test_the_arm_reaches_stops_and_gives_up_and_the_gripper_feels_the_block(start_scene):
    scene = start_scene("pick")
    scene.add("gazebo_arm_controller", {"use_sim_time": False})
    postures = scene.watch(
        "/model/picker/joint_state",
        "gz.msgs.Model",
        lambda model: [joint.axis1.position for joint in model.joint][:6],
    )
    arm = ActionClient(scene.node, FollowJointTrajectory, "arm_controller/follow_joint_trajectory")
    gripper = ActionClient(scene.node, GripperCommand, "gripper_controller/gripper_cmd")
    scene.wait_for(lambda: arm.server_is_ready() and gripper.server_is_ready())
    scene.play(1.0)

    def answer(future):
        scene.play_until(future.done, 20.0)
        return future.result()

    def move(posture, joints=JOINTS):
        goal = FollowJointTrajectory.Goal()
        goal.trajectory.joint_names = joints
        goal.trajectory.points = [
            JointTrajectoryPoint(
                positions=posture, velocities=[0.0] * 6, time_from_start=Duration(sec=2)
            )
        ]
        return answer(arm.send_goal_async(goal))

    def grip(opening):
        goal = GripperCommand.Goal()
        goal.command.position = opening
        return answer(answer(gripper.send_goal_async(goal)).get_result_async()).result

    # It rejects every goal until it has heard the joints.
    scene.play_until(lambda: answer(gripper.send_goal_async(GripperCommand.Goal())).accepted, 5.0)
    assert not move([0.0] * 6, [*JOINTS[:5], "tail"]).accepted
    assert grip(0.0).reached_goal
    assert grip(0.08).reached_goal

    beside_the_wall = [-0.7, 0.56, 0.46, 0.0, -1.02, 0.0]
    replaced = move([0.5, 0.0, 0.0, 0.0, 0.0, 0.0])
    cancelled = move([-0.7, 0.0, 0.0, 0.0, 0.0, 0.0])
    assert answer(replaced.get_result_async()).status == GoalStatus.STATUS_ABORTED
    scene.play(1.0)
    cancelled.cancel_goal_async()
    assert answer(cancelled.get_result_async()).status == GoalStatus.STATUS_CANCELED
    scene.play(1.0)
    assert -0.6 < postures[-1][0] < -0.2

    for posture in ([-0.7, 0.0, 0.0, 0.0, 0.0, 0.0], beside_the_wall):
        assert answer(move(posture).get_result_async()).status == GoalStatus.STATUS_SUCCEEDED
        assert postures[-1] == pytest.approx(posture, abs=0.01)

    reach = 0.35 * (np.sin(0.56) + np.cos(1.02))
    between_the_fingers = {"x": reach * np.cos(0.7), "y": -reach * np.sin(0.7), "z": 0.02}
    scene.gazebo.request(
        "/world/pick/set_pose",
        "gz.msgs.Pose",
        name="block",
        position=between_the_fingers,
        orientation={"w": np.cos(0.35), "z": -np.sin(0.35)},
    )
    held = grip(0.0)
    assert held.stalled
    assert held.position == pytest.approx(0.04, abs=0.002)

    blocked = answer(move([0.7, *beside_the_wall[1:]]).get_result_async())
    assert blocked.status == GoalStatus.STATUS_ABORTED
    assert blocked.result.error_code == blocked.result.PATH_TOLERANCE_VIOLATED
