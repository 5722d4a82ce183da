"""The reader agrees with ROS's own, which is the truth here."""

import math
import random

import pytest
import rclpy
from rclpy.node import Node

from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.errors import FileError
from mixprim_ros.util.parameters.yaml_file import load_parameters, read_settings

HEAD = "/**/probe:\n  ros__parameters:\n"
CONTROLLER = """\
/**/ergodic_controller:
  ros__parameters:
    rate: 20
    domain: {lower: [0, 0], upper: [4.0, 4.0]}
    robot:
      model: holonomic
      max_speed: 0.5
"""


def ros_reads(path):
    """Return what a real node gets from the file, or None if ROS rejects it."""
    context = rclpy.Context()
    try:
        context.init(["--ros-args", "--params-file", str(path)], initialize_logging=False)
    except Exception:
        return None
    node = Node(
        "probe",
        context=context,
        enable_rosout=False,
        start_parameter_services=False,
        automatically_declare_parameters_from_overrides=True,
    )
    values = {key: each.value for key, each in node.get_parameters_by_prefix("").items()}
    node.destroy_node()
    context.shutdown()
    return {key: value for key, value in values.items() if not key.startswith(("use_", "start_"))}


def we_read(path):
    try:
        return {setting.key: setting.value for setting in read_settings(path)}
    except FileError:
        return None


def test_scalars_get_the_type_and_value_that_ros_gives_them(tmp_path):
    texts = (  # noqa: SIM905
        "1 -1 +1 010 09 0x1F 1_000 1.0 1. .5 1e3 1E-3 -2.5e+2 1e999 .inf -.inf +.INF inf Infinity "
        ".nan nan y N yes No ON off True tRue null ~ '1' \"y\" '' 1:30 2020-01-02 0,5 1.2.3 é "
        "99999999999999999999 [1,2] [1.0,2e0] [a,'y'] [y,n] 0o7 0b1"
    ).split()
    path = tmp_path / "scalars.yaml"
    lines = [f"    k{index}: {text}\n" for index, text in enumerate([*texts, "!!str 5"])]
    path.write_text(HEAD + "".join(lines), encoding="utf-8")
    theirs, ours = ros_reads(path), we_read(path)
    assert {key: repr(value) for key, value in ours.items()} == {
        key: repr(value) for key, value in theirs.items()
    }


@pytest.mark.parametrize(
    "content",
    [
        (HEAD + "    a: {b: 1, c: {d: 2}}\n    e.f: 3\n").encode(),
        (HEAD + "    a: 1\n    a: 2\n").encode(),
        (HEAD + "    a:\t1\t# tabs\n").encode(),
        (HEAD + "    a:\n      - 1\n      - 2\n").encode(),
        (HEAD + "    a: &unused 1\n").encode(),
        (HEAD + "    a: [[1, 2]]\n    b: >-\n      12\n").encode(),
        (HEAD + "    a: 1\n").replace("\n", "\r\n").encode("utf-8-sig"),
        (HEAD + "    a: 1\n").encode("utf-16"),
        ("%YAML 1.1\n---\n" + HEAD + "    a: 1\n---\n" + HEAD + "    b: 2\n...\n").encode(),
        b"probe:\n  ros__parameters:\n    a: 1\n",
        b"/**:\n  probe:\n    ros__parameters:\n      a: 1\n",
    ],
)
def test_what_ros_loads_gives_the_same_values(tmp_path, content):
    path = tmp_path / "good.yaml"
    path.write_bytes(content)
    assert we_read(path) == ros_reads(path) is not None


@pytest.mark.parametrize(
    ("content", "line", "fix"),
    [
        ((HEAD + "    a: [0, 0.5]\n").encode(), 3, r"\[0.0, 0.5\]"),
        ((HEAD + "    a: [x, y]\n").encode(), 3, "quotes"),
        ((HEAD + "    a:\n    b: 1\n").encode(), 3, "no value"),
        ((HEAD + "    a: [[1, 2], [3, 4]]\n").encode(), 3, "flat list"),
        ((HEAD + "    a: {}\n    b: 1\n").encode(), 3, "Remove it"),
        ((HEAD + "\ta: 1\n").encode(), 3, "spaces, not tabs"),
        ((HEAD + "    a: [1, 2\n    b: 1\n").encode(), 4, "bracket or quote from line 3"),
        ((HEAD + "    a: 1\n   b: 1\n").encode(), 4, "Line the key up"),
        ((HEAD + "    a: 1  # 90°\n").encode("cp1252"), 3, "UTF-8"),
        (b"probe:\n  ros_parameters:\n    a: 1\n", 3, "two underscores"),
        (b"my-probe:\n  ros__parameters:\n    a: 1\n", 3, "no node name"),
    ],
)
def test_what_ros_rejects_gets_the_line_and_the_fix(tmp_path, content, line, fix):
    path = tmp_path / "bad.yaml"
    path.write_bytes(content)
    assert ros_reads(path) is None
    with pytest.raises(FileError, match=f"bad.yaml, line {line}: .*{fix}"):
        read_settings(path)


def load(tmp_path, text):
    path = tmp_path / "controller.yaml"
    path.write_text(text)
    return load_parameters(path, ControllerParameters, "ergodic_controller")


@pytest.mark.parametrize(
    "name", ["/**", "/*", "ergodic_controller", "/a/b/ergodic_controller", "/*/ergodic_controller"]
)
def test_the_node_is_found_under_any_namespace(tmp_path, name):
    other = "/**/kinematic_simulator:\n  ros__parameters:\n    rate: 7.0\n"
    assert load(tmp_path, CONTROLLER.replace("/**/ergodic_controller", name) + other).rate == 20.0


def test_a_file_for_another_node_is_refused(tmp_path):
    with pytest.raises(
        FileError, match=r"sets no parameter of ergodic_controller.*/\*\*/ergodic\."
    ):
        load(tmp_path, CONTROLLER.replace("ergodic_controller", "ergodic"))


def test_a_misspelt_key_gets_its_line_and_the_nearest_key(tmp_path):
    with pytest.raises(FileError, match=r"line 7: .*'robot.max_sped'.*'robot.max_speed'"):
        load(tmp_path, CONTROLLER.replace("max_speed", "max_sped"))


def test_infinity_lifts_a_limit(tmp_path):
    assert (
        load(tmp_path, CONTROLLER + "      max_acceleration: .inf\n").robot.max_acceleration
        == math.inf
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [("[" * 40 + "]" * 40, "nested deeper"), ("#" * 2**21, "larger than")],
    ids=["deep", "long"],
)
def test_a_file_past_the_limits_is_refused(tmp_path, text, cause):
    with pytest.raises(FileError, match=cause):
        load(tmp_path, text)


def test_a_damaged_file_loads_or_is_refused_but_never_crashes(tmp_path):
    rng, path, refused = random.Random(0), tmp_path / "damaged.yaml", 0
    for _ in range(500):
        content = bytearray(CONTROLLER.encode())
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(content))
            content[at : at + rng.randint(0, 4)] = [rng.choice(b"[]{}:,-&*!|>'\"#?\n\t 0.e\xff")]
        path.write_bytes(content)
        try:
            load_parameters(path, ControllerParameters, "ergodic_controller")
        except FileError:
            refused += 1
    assert 0 < refused < 500
