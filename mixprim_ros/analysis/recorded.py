"""Analysing a bag against the files that describe its job."""

from dataclasses import replace
from pathlib import Path

from mixprim_ros.analysis.run import Analysis, Job, Run, analyze
from mixprim_ros.errors import FileError, InputError
from mixprim_ros.formats.bags.collectors import JOINT_TYPE, POSE_TYPES
from mixprim_ros.formats.bags.grids import read_grid
from mixprim_ros.formats.bags.motion import Selection, read_robots
from mixprim_ros.formats.bags.transforms import TF_TYPES
from mixprim_ros.formats.parameter_file import load_parameters, read_settings
from mixprim_ros.parameters.controller import ControllerParameters
from mixprim_ros.parameters.follower import FollowerParameters
from mixprim_ros.parameters.publisher import PublisherParameters

_POSE_SOURCES = {
    "odometry": ["nav_msgs/msg/Odometry"],
    "pose": ["geometry_msgs/msg/PoseStamped"],
    "pose_with_covariance": ["geometry_msgs/msg/PoseWithCovarianceStamped"],
    "tf": TF_TYPES,
}


def load_job(params: str | None, map_file: str | None, model: str | None, notes: list[str]) -> Job:
    """Read a parameter file, a map and a model, each if it is given, or raise a FileError."""
    job = _from_parameters(params, taught=model is not None) if params else Job()
    if map_file:
        from mixprim_ros.formats.map_file import read_map

        job = replace(job, map=read_map(map_file, notes.append))
    if model:
        from mixprim_ros.formats.model_file import load_model

        job = replace(job, model=load_model(model))
    return job


def read_run(path: Path, selection: Selection, job: Job) -> tuple[Run, Job]:
    """Return what the job's nodes would have heard, and the job with the grids that they got.

    Raises:
        FileError: If the bag cannot be read, or lacks what the job needs.
    """
    notes: list[str] = []
    job = _with_recorded_grids(path, job, notes)
    robots = read_robots(path, _as_the_nodes_hear(selection, job), notes.append)
    return Run(str(path), robots, list(dict.fromkeys(notes))), job


def analyze_bag(path: Path, selection: Selection, job: Job) -> Analysis:
    """Analyse a bag, or raise a FileError if it cannot be read or does not fit the job."""
    try:
        return analyze(*read_run(path, selection, job))
    except FileError:
        raise
    except InputError as error:
        raise FileError(path, str(error)) from error


def _from_parameters(path: str, taught: bool) -> Job:
    """Take the controller's parameters or, for a taught motion, the follower's and publisher's."""
    nodes = {setting.node.rpartition("/")[2] for setting in read_settings(path)}
    teaching = nodes & {"trajectory_follower", "trajectory_publisher"}
    if not teaching or ("ergodic_controller" in nodes and not taught):
        return Job(load_parameters(path, ControllerParameters, "ergodic_controller"))
    job = Job()
    if "trajectory_follower" in teaching:
        follower = load_parameters(path, FollowerParameters, "trajectory_follower")
        job = replace(job, follower=follower.robot)
    if "trajectory_publisher" in teaching:
        publisher = load_parameters(path, PublisherParameters, "trajectory_publisher")
        job = replace(job, limits=publisher.limits)
    return job


def _with_recorded_grids(path: Path, job: Job, notes: list[str]) -> Job:
    """Take from the bag the map and the live target that the controller got on topics."""
    parameters = job.parameters
    if parameters and parameters.use_map and job.map is None:
        missing = "the parameters set use_map, but it holds no map: give --map"
        job = replace(job, map=read_grid(path, "map", missing, notes.append))
    if parameters and parameters.target.source == "grid":
        from mixprim_ros.ergodic.targets import GridTarget

        missing = "target.source is grid, but it holds no grid on ~/target"
        job = replace(job, target=GridTarget(read_grid(path, "target", missing, notes.append)))
    return job


def _as_the_nodes_hear(selection: Selection, job: Job) -> Selection:
    frame, base = "", None
    preferences = [tuple(POSE_TYPES), TF_TYPES, (JOINT_TYPE,)]
    if job.model:
        frame = job.model.frame
        preferences = preferences[::-1] if job.model.space == "joint" else preferences
    if job.map is not None:
        frame = job.map.frame or "map"
    if job.parameters:
        frame, base = job.parameters.global_frame or frame, job.parameters.robot_base_frame
        preferences.insert(0, tuple(_POSE_SOURCES[job.parameters.pose.source]))
    return replace(selection, usual_frame=frame, usual_base_frame=base, preferences=preferences)
