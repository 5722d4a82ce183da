"""Stand in for `ros_gz_bridge`'s executable, beside a Gazebo that runs by itself."""

import contextlib
import threading

import rclpy
from rclpy.executors import ExternalShutdownException

from rig import bridge
from rig.transport import Transport


def main():
    rclpy.init()
    node = rclpy.create_node("ros_gz_bridge")
    gazebo = Transport()
    bridge.connect(node, gazebo, node.declare_parameter("config_file", "").value)

    def listen():
        with contextlib.suppress(EOFError):
            while True:
                gazebo.deliver(*gazebo.read())

    threading.Thread(target=listen, daemon=True).start()
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)


if __name__ == "__main__":
    main()
