"""The quality of service that only teaching needs."""

from rclpy.qos import QoSProfile, ReliabilityPolicy

# Joint states come in parts, and a short queue would keep only the fastest publisher's.
JOINT_STATES = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
