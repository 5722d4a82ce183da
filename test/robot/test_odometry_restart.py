"""A restart of the odometry is told from driving through the origin."""

import math

import pytest

from mixprim_ros.geometry.pose import Pose, yaw_quaternion
from mixprim_ros.robot.odometry_restart import RestartDetector
from support.coverage import parameters

ORIGIN = (0.0, 0.0, 0.0)


def restarts(*poses):
    """Return the verdict on each (time, x, y, yaw), for a robot of 0.5 m/s."""
    settings = parameters()
    detector = RestartDetector(settings.pose, settings.robot)
    return [
        detector.restarted(Pose(time, (x, y, 0.0), yaw_quaternion(yaw)), time)
        for time, x, y, yaw in poses
    ]


@pytest.mark.parametrize(
    ("before", "seconds", "after", "restarted"),
    [
        ((2.0, 1.0, 0.5), 0.02, ORIGIN, True),
        ((2.0, 1.0, 0.5), 30.0, (0.03, 0.06, 0.1), True),  # its first poses were lost
        ((0.0, 0.1, 0.0), 0.02, ORIGIN, True),
        ((0.05, 0.0, 0.0), 30.0, ORIGIN, True),
        ((0.0, 0.0, 0.4), 0.02, ORIGIN, True),
        ((0.0, 0.0, -0.1), 30.0, ORIGIN, True),
        ((0.01, 0.0, 0.01), 30.0, ORIGIN, False),
        ((-0.2, 0.0, 0.3), 0.4, ORIGIN, False),  # it drove there
        ((0.2, 0.0, 0.0), 0.02, (0.05, 0.0, 0.0), False),  # noise
        ((0.0, 0.0, 0.4), 0.02, (0.0, 0.0, 0.2), False),
        ((2.0, 1.0, 0.5), 0.02, (0.0, 0.3, 0.0), False),  # a jump, but no restart
        ((2.0, 1.0, 0.5), -20.0, ORIGIN, False),  # a simulator's reset
    ],
)
def test_only_a_step_to_the_origin_that_was_not_driven_counts(before, seconds, after, restarted):
    poses = (50.0, *before), (50.0 + seconds, *after), (50.1 + seconds, *after)
    assert restarts(*poses) == [False, restarted, False]


def test_a_broken_pose_in_between_hides_nothing():
    poses = (1.0, 2.0, 0.0, 0.0), (1.1, math.nan, 0.0, 0.0), (1.2, *ORIGIN)
    assert restarts(*poses) == [False, False, True]
