"""Kept for users' copies of `cover_team.launch.py`."""

from mixprim_ros.cover.parameters import ControllerParameters

__all__ = ["ControllerParameters"]
