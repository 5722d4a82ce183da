"""Print parameters.md from the declarations: `python docs/write_parameters.py`."""

import json
import math
import sys

from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.cover.tool.parameters import PoseSearchParameters
from mixprim_ros.robot.simulator_parameters import SimulatorParameters
from mixprim_ros.teach.parameters.follower import FollowerParameters
from mixprim_ros.teach.parameters.predictor import PredictorParameters
from mixprim_ros.teach.parameters.publisher import PublisherParameters
from mixprim_ros.teach.parameters.recorder import RecorderParameters
from mixprim_ros.util.parameters.declaration import REQUIRED
from mixprim_ros.util.parameters.parsing import entries

NODES = {
    "ergodic_controller": ControllerParameters,
    "pose_search": PoseSearchParameters,
    "trajectory_publisher": PublisherParameters,
    "trajectory_follower": FollowerParameters,
    "demonstration_recorder": RecorderParameters,
    "motion_predictor": PredictorParameters,
    "kinematic_simulator": SimulatorParameters,
}
# These share a group with others. They load, so that one file's block can serve several nodes.
IGNORED = {"trajectory_follower": {"robot.radius", "robot.clearance", "robot.sensor_radius"}}
INTRODUCTION = """\
<!-- Generated: python docs/write_parameters.py > docs/parameters.md -->
# Parameters

A wrong value or a misspelt key stops a node's start, with a message that names the key. A *live*
parameter can be set while the node runs; a refused value leaves the old one in force.

ROS's own parser reads the file before the node does, and has rules of its own:

| Write | Not | Because |
|---|---|---|
| `/**/ergodic_controller:` | `ergodic_controller:` | A plain name is ignored under a namespace |
| `[0.0, 0.5]` or `[0, 4]` | `[0, 0.5]` | A list holds one type; whole numbers serve as floats |
| `["x", "y"]` | `[x, y]` | A bare `y` or `n` is true or false |
| `[0.2, 0.0, 0.0, 0.1]` | `[[0.2, 0.0], [0.0, 0.1]]` | Lists do not nest |

`mixprim simulate` reads by the same rules, so it checks a controller's file without a robot."""


def yaml_text(value):
    """Return a default as a user would write it."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(yaml_text, value))}]"
    return {math.inf: ".inf", -math.inf: "-.inf"}.get(value) or json.dumps(value)


def row(entry):
    """Return a parameter's line of the table."""
    rules = entry.declaration
    kind = entry.item.__name__.replace("str", "string")
    if entry.many:
        kind = f"{kind} or list" if rules.single else f"{kind} list"
    cells = [
        f"`{entry.key}`" + " (live)" * rules.live,
        kind,
        "required" if rules.default is REQUIRED else f"`{yaml_text(rules.default)}`",
        rules.unit,
        "; ".join(filter(None, [rules.range, "`.inf` allowed" * rules.infinite])),
        rules.description.replace("|", r"\|"),
    ]
    return f"| {' | '.join(cells)} |"


def declared(group):
    """Return every parameter that a node accepts."""
    return list(entries(group, {"target.gaussians": ["NAME"]}))


def page():
    """Return the whole page."""
    lines = [INTRODUCTION]
    for node, group in NODES.items():
        lines += [f"\n## `{node}`\n", "| Name | Type | Default | Unit | Range | Meaning |"]
        used = [each for each in declared(group) if each.key not in IGNORED.get(node, ())]
        lines += ["|---" * 6 + "|", *map(row, used)]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    sys.stdout.buffer.write(page().encode())
