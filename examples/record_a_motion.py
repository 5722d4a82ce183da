"""Record a simulated arm twice with `demonstration_recorder`, and learn from its tables."""

import tempfile
import time

import rclpy
from _nodes import NAMESPACE, node, wait_for
from builtin_interfaces.msg import Duration
from std_srvs.srv import Trigger
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from mixprim_ros import ProMP, read_demonstrations, trim

JOINTS = ["shoulder", "elbow", "wrist"]

with (
    tempfile.TemporaryDirectory() as folder,
    node("kinematic_simulator", {"model": "arm"}),
    node("demonstration_recorder", {"directory": folder}),
):
    rclpy.init()
    me = rclpy.create_node("teacher", namespace=NAMESPACE)
    hand = me.create_publisher(JointTrajectory, "joint_trajectory_controller/joint_trajectory", 1)
    start, stop = (
        me.create_client(Trigger, f"demonstration_recorder/{n}") for n in ("start", "stop")
    )
    wait_for(lambda: hand.get_subscription_count() and me.count_subscribers("joint_states"))

    def call(service):
        """Call a service of the recorder, and print its answer."""
        wait_for(service.service_is_ready)
        rclpy.spin_until_future_complete(me, answer := service.call_async(Trigger.Request()))
        print(answer.result().message)

    for elbow in (0.4, 0.5):  # a trajectory stands in for the hand that guides a real arm
        points = [
            JointTrajectoryPoint(positions=positions, time_from_start=Duration(sec=second))
            for second, positions in ((1, [0.3, elbow, 0.1]), (2, [0.0, 0.0, 0.0]))
        ]
        call(start)
        hand.publish(JointTrajectory(joint_names=JOINTS, points=points))
        time.sleep(2.5)
        call(stop)
    model = ProMP.fit([trim(take) for take in read_demonstrations(folder)])

print(
    "Halfway, the model has",
    dict(zip(model.names, model.mean(0.5)[0].round(2).tolist(), strict=True)),
)
