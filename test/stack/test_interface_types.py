"""The definitions in test/interfaces against the real packages, where those are installed."""

import os
from pathlib import Path

import pytest

from support.interfaces import DEFINITIONS

pytest.importorskip("rosidl_runtime_py", reason="rosidl_runtime_py needs a ROS 2 install")


def fields(path):
    """Return the lines that make up the message on the wire: no comments and no constants."""
    lines = (line.partition("#")[0].split() for line in Path(path).read_text().splitlines())
    return [words[:2] for words in lines if words and "=" not in "".join(words)]


@pytest.mark.skipif(os.environ.get("ROS_DISTRO") == "humble", reason="they are Jazzy's types")
@pytest.mark.parametrize("path", sorted(DEFINITIONS.glob("*/*/*")), ids=lambda path: path.name)
def test_the_fields_are_the_real_ones(path):
    from rosidl_runtime_py import get_interface_path

    assert fields(path) == fields(get_interface_path(str(path.relative_to(DEFINITIONS))))
