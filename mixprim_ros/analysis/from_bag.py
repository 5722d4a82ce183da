"""Analysing a bag against the files that describe its job."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mixprim_ros.analysis.analyze import Analysis, analyze
from mixprim_ros.analysis.expectations import Expectations, Run
from mixprim_ros.cover.ergodic.targets import GridTarget
from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.errors import FileError, InputError
from mixprim_ros.recordings.bags.grids import read_grids
from mixprim_ros.recordings.bags.map_growth import read_known_areas
from mixprim_ros.recordings.bags.message_rows import JOINT_TYPE, POSE_TYPES
from mixprim_ros.recordings.bags.reader import Selection, read_robots
from mixprim_ros.recordings.bags.tf import TF_TYPES
from mixprim_ros.teach.parameters.follower import FollowerParameters
from mixprim_ros.teach.parameters.publisher import PublisherParameters
from mixprim_ros.util.parameters.yaml_file import load_parameters, read_settings

_POSE_SOURCES = {
    "odometry": ["nav_msgs/msg/Odometry"],
    "pose": ["geometry_msgs/msg/PoseStamped"],
    "pose_with_covariance": ["geometry_msgs/msg/PoseWithCovarianceStamped"],
    "tf": TF_TYPES,
}


def load_expectations(
    notes: list[str], params: str | None, maps: Sequence[str | None], model: str | None = None
) -> Expectations:
    """Read parameters, a map with its keep-out mask, and a model, each if it is given.

    Raises:
        FileError: If one cannot be used.
    """
    expected = _from_parameters(params, taught=model is not None) if params else Expectations()
    if any(maps):
        from mixprim_ros.maps.map_file import read_map

        grid, keepout = (read_map(path, notes.append) if path else None for path in maps)
        expected = replace(expected, map=grid, keepout=keepout)
    if model:
        from mixprim_ros.teach.models.model_file import load_model

        expected = replace(expected, model=load_model(model).in_si())
    return expected


def read_run(path: Path, selection: Selection, expected: Expectations) -> tuple[Run, Expectations]:
    """Return what the job's nodes would have heard, and the job with the grids that they got.

    Raises:
        FileError: If the bag cannot be read, or lacks what the job needs.
    """
    notes: list[str] = []
    expected = _with_recorded_grids(path, expected, notes)
    robots = read_robots(path, _as_the_nodes_hear(selection, expected), notes.append)
    given, areas = expected.parameters, None
    if given and given.job == "explore":
        areas = read_known_areas(path, given.map.free_threshold)
    return Run(str(path), robots, list(dict.fromkeys(notes)), areas), expected


def analyze_bag(path: Path, selection: Selection, expected: Expectations) -> Analysis:
    """Analyse a bag, or raise a FileError if it cannot be read or does not fit the job."""
    try:
        return analyze(*read_run(path, selection, expected))
    except FileError:
        raise
    except InputError as error:
        raise FileError(path, str(error)) from error


def _from_parameters(path: str, taught: bool) -> Expectations:
    """Take the controller's parameters or, for a taught motion, the follower's and publisher's."""
    nodes = {setting.node.rpartition("/")[2] for setting in read_settings(path)}
    teaching = nodes & {"trajectory_follower", "trajectory_publisher"}
    if not teaching or ("ergodic_controller" in nodes and not taught):
        return Expectations(load_parameters(path, ControllerParameters, "ergodic_controller"))
    expected = Expectations()
    if "trajectory_follower" in teaching:
        follower = load_parameters(path, FollowerParameters, "trajectory_follower")
        expected = replace(expected, follower=follower.robot)
    if "trajectory_publisher" in teaching:
        publisher = load_parameters(path, PublisherParameters, "trajectory_publisher")
        expected = replace(expected, limits=publisher.limits)
    return expected


def _with_recorded_grids(path: Path, expected: Expectations, notes: list[str]) -> Expectations:
    """Take from the bag the map, mask and target that the controller got, unless they are given."""
    if not (parameters := expected.parameters):
        return expected
    wanted = {
        "map": parameters.use_map and expected.map is None,
        "keepout_filter_mask": parameters.use_map and expected.keepout is None,
        "target": parameters.target.source == "grid",
    }
    names = [name for name, needed in wanted.items() if needed]
    grids = read_grids(path, names, notes.append) if names else {}
    if wanted["map"] and "map" not in grids:
        raise FileError(path, "the parameters set use_map, but it holds no map: give --map")
    if wanted["target"] and "target" not in grids:
        raise FileError(path, "target.source is grid, but it holds no grid on ~/target")
    return replace(
        expected,
        map=grids.get("map", expected.map),
        keepout=grids.get("keepout_filter_mask", expected.keepout),
        target=GridTarget(grids["target"]) if wanted["target"] else None,
    )


def _as_the_nodes_hear(selection: Selection, expected: Expectations) -> Selection:
    frame, base = "", None
    preferences = [tuple(POSE_TYPES), TF_TYPES, (JOINT_TYPE,)]
    if expected.model:
        frame = expected.model.frame
        preferences = preferences[::-1] if expected.model.space == "joint" else preferences
    if expected.map is not None:
        frame = expected.map.frame or "map"
    if expected.parameters:
        if expected.parameters.use_map or expected.map is None:
            frame = expected.parameters.global_frame or frame
        base = expected.parameters.robot_base_frame
        preferences.insert(0, tuple(_POSE_SOURCES[expected.parameters.pose.source]))
    return replace(selection, usual_frame=frame, usual_base_frame=base, preferences=preferences)
