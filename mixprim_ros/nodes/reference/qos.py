"""The qualities of service that only teaching needs."""

from rclpy.qos import QoSProfile, ReliabilityPolicy

# Joint states come in parts, and a short queue would keep only the fastest publisher's.
JOINT_STATES = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
# Each request replaces the last, so one that waited behind a newer one is not worth planning.
LATEST = QoSProfile(depth=1)
