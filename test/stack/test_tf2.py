"""The nodes' transform buffer against tf2's, on the same random trees."""

import itertools

import numpy as np
import pytest

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.transform_buffer import TransformBuffer

tf2_ros = pytest.importorskip("tf2_ros", reason="tf2_ros needs a ROS 2 install")

FRAMES = [f"frame_{number}" for number in range(8)]


def add_to_tf2(buffer, parent, child, stamp, row):
    from geometry_msgs.msg import TransformStamped

    from mixprim_ros.nodes.common.conversions import to_stamp

    message = TransformStamped(child_frame_id=child)
    message.header.frame_id, message.header.stamp = parent, to_stamp(stamp)
    at, q = message.transform.translation, message.transform.rotation
    at.x, at.y, at.z, q.w, q.x, q.y, q.z = row
    for _ in range(2):  # tf2 0.36.4 forgets old transforms only before it takes the next
        (buffer.set_transform if stamp else buffer.set_transform_static)(message, "test")


def broadcasts(random):
    """Return transforms in the order of arrival: late, ahead, static, and some that fall silent."""
    found = []
    for number, child in enumerate(FRAMES[1:], 1):
        parent = FRAMES[random.integers(number)] if random.random() < 0.9 else "elsewhere"
        static, lead = random.random() < 0.3, random.choice([0.0, 0.0, 1.0, -0.3])
        end = random.choice([104.0, 125.0, 125.0, 125.0])
        for sent in np.arange(100.0 + random.random(), end, random.uniform(0.2, 1.5)):
            turn = random.normal(size=4)
            row = [*random.normal(size=3).tolist(), *(turn / np.linalg.norm(turn)).tolist()]
            stamp = 0.0 if static else round(float(sent + lead), 3)
            found.append((sent + random.exponential(0.3), parent, child, stamp, row))
    return [each[1:] for each in sorted(found)]


@pytest.mark.parametrize("seed", range(10))
def test_both_give_the_same_pose_or_both_give_none(seed):
    from rclpy.time import Time

    ours, theirs, compared = TransformBuffer(), tf2_ros.Buffer(), 0
    for count, broadcast in enumerate(broadcasts(np.random.default_rng(seed))):
        ours.add(*broadcast)
        add_to_tf2(theirs, *broadcast)
        for frame, child in itertools.permutations(FRAMES, 2) if count % 5 == 0 else ():
            try:
                expected = theirs.lookup_transform(frame, child, Time())
            except tf2_ros.TransformException:
                with pytest.raises(InputError):
                    ours.lookup(frame, child)
                continue
            pose, stamp = ours.lookup(frame, child), expected.header.stamp
            at, q = expected.transform.translation, expected.transform.rotation
            assert pose.stamp == pytest.approx(stamp.sec + stamp.nanosec / 1e9, abs=1e-8)
            assert pose.position == pytest.approx((at.x, at.y, at.z), abs=1e-6)
            assert abs(np.dot(pose.orientation, (q.w, q.x, q.y, q.z))) == pytest.approx(1, 1e-12)
            compared += 1
    assert compared > 100
