"""Kept for users' copies of `cover_team.launch.py`."""

from mixprim_ros.util.parameters.yaml_file import load_parameters

__all__ = ["load_parameters"]
