"""A plan as messages."""

import array
from collections.abc import Sequence

import numpy as np
from builtin_interfaces.msg import Duration
from std_msgs.msg import ColorRGBA
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint
from transforms3d.quaternions import mat2quat
from visualization_msgs.msg import Marker, MarkerArray

from mixprim_ros.nodes.common.conversions import fill_pose
from mixprim_ros.nodes.common.path_cdr import pack_path
from mixprim_ros.teach.playback.cartesian_view import CartesianView
from mixprim_ros.util.types import Array

_DEVIATIONS = 2.0  # the tube's radius
_THINNEST = 1e-3  # m: RViz rejects a marker of no size
_TUBE = ColorRGBA(r=0.2, g=0.5, b=0.9, a=0.2)


def to_trajectory(names: Sequence[str], times: Array, states: Array) -> JointTrajectory:
    """Return states, shape (N, 3, D), as a trajectory. Its zero stamp means "start now"."""
    message = JointTrajectory(joint_names=list(names))
    previous = 0
    for nanoseconds, state in zip(np.round(times * 1e9).tolist(), states.tolist(), strict=True):
        previous = max(int(nanoseconds), previous + 1)
        point = JointTrajectoryPoint()
        point.positions, point.velocities, point.accelerations = (
            array.array("d", values) for values in state
        )
        point.time_from_start = Duration(sec=previous // 10**9, nanosec=previous % 10**9)
        message.points.append(point)
    return message


def to_path(times: Array, values: Array, view: CartesianView, frame: str, now: float) -> bytes:
    """Return a serialised `Path` through `values`, shape (N, D). Its stamps count from `now`."""
    return pack_path(list(map(view.pose, values, (now + times).tolist())), frame, now)


def to_tube(means: Array, covariances: Array, view: CartesianView, frame: str) -> MarkerArray:
    """Return the position's uncertainty as ellipsoids of two standard deviations."""
    message = MarkerArray()
    for number, (mean, covariance) in enumerate(zip(means, covariances, strict=True)):
        variances, axes = np.linalg.eigh(view.covariance(mean, covariance)[:3, :3])
        sizes = np.maximum(2.0 * _DEVIATIONS * np.sqrt(np.abs(variances)), _THINNEST)
        marker = Marker(ns="uncertainty", id=number, type=Marker.SPHERE, color=_TUBE)
        marker.header.frame_id = frame
        marker.scale.x, marker.scale.y, marker.scale.z = sizes.tolist()
        w, x, y, z = mat2quat(axes * np.sign(np.linalg.det(axes)))
        fill_pose(marker.pose, view.pose(mean)._replace(orientation=(w, x, y, z)))
        message.markers.append(marker)
    return message
