"""The parameters of `ergodic_controller`."""

import math
from dataclasses import dataclass

import numpy as np

from mixprim_ros.cover.ergodic.cosine_basis import check_size
from mixprim_ros.errors import InputError, ParameterError
from mixprim_ros.gaussian.mixture import GaussianMixture
from mixprim_ros.geometry.grid import FREE_THRESHOLD
from mixprim_ros.robot.parameters import CommandParameters, PoseParameters, RobotParameters
from mixprim_ros.util.parameters.declaration import REQUIRED, named_groups, parameter
from mixprim_ros.util.size_limits import MAX_CONTROL_COEFFICIENTS

_PLACE = {"unit": "m", "at_least": -1e8, "at_most": 1e8}
_SMALLEST_SIDE = 1e-3  # m
_DESCRIBED = ("gaussians", "model", "image")  # sources that have a key of the same name


@dataclass(frozen=True, kw_only=True)
class MapParameters:
    """How `map` and `keepout_filter_mask` are used, with `use_map`."""

    free_threshold: int = parameter(
        FREE_THRESHOLD, "The highest occupancy of a free cell.", at_least=0, at_most=99
    )
    wait_for_keepout: bool = parameter(False, "Stand until a keep-out mask has arrived.")


@dataclass(frozen=True, kw_only=True)
class FinishParameters:
    """How a job ends."""

    return_home: bool = parameter(False, "Drive back to the start before a job succeeds.")


@dataclass(frozen=True, kw_only=True)
class SearchParameters:
    """The detector, with `job: search`. Its range is `robot.sensor_radius`."""

    detection_rate: float = parameter(
        1.0,
        "A thing in sight is missed for t seconds with the probability exp(−rate × t).",
        unit="1/s",
        at_least=1e-3,
        at_most=1e3,
    )


@dataclass(frozen=True, kw_only=True)
class ScanParameters:
    """The lidar, and how `scan` is used, with `use_scan`."""

    range: float = parameter(
        4.0,
        "How far the lidar sees, for `explore` and `simulate`.",
        unit="m",
        above=0.0,
        at_most=100.0,
    )
    clear_range: float = parameter(
        0.0,
        "With `explore`, unknown space counts as free once a ray has passed it within this "
        "distance, even a ray with no return. Glass gives none either. Zero: only the map counts.",
        unit="m",
        at_least=0.0,
        at_most=3.0,
    )
    timeout: float = parameter(1.0, "The robot stops on a scan this old.", unit="s", above=0.0)
    wait: float = parameter(
        2.0,
        "How long the robot waits for an obstacle to leave, before it drives round.",
        unit="s",
        at_least=0.0,
        infinite=True,
    )
    memory: float = parameter(
        30.0, "How long such an obstacle then counts as occupied.", unit="s", at_least=1.0
    )


@dataclass(frozen=True, kw_only=True)
class DomainParameters:
    """The box that holds the robot's centre."""

    lower: tuple[float, ...] = parameter(
        (), "Its lower corner: x, y and perhaps z. Required without a map.", **_PLACE
    )
    upper: tuple[float, ...] = parameter((), "Its upper corner. Required without a map.", **_PLACE)

    def __post_init__(self) -> None:
        if len(self.lower) > 3:
            raise ParameterError("lower", f"has {len(self.lower)} numbers, but a twist has 3 axes")
        if len(self.upper) != len(self.lower):
            short, other = ("lower", "upper") if not self.lower else ("upper", "lower")
            raise ParameterError(short, f"needs as many numbers as domain.{other}")
        if any(b - a < _SMALLEST_SIDE for a, b in zip(self.lower, self.upper, strict=True)):
            raise ParameterError("upper", "must lie at least 1 mm above domain.lower on every axis")


@dataclass(frozen=True, kw_only=True)
class GaussianParameters:
    """One Gaussian of the target."""

    weight: float = parameter(1.0, "Its share, relative to the others.", above=0.0, live=True)
    mean: tuple[float, ...] = parameter(REQUIRED, "Its centre.", live=True, **_PLACE)
    covariance: tuple[float, ...] = parameter(
        REQUIRED, "Its covariance, row by row.", unit="m²", live=True
    )

    def check(self, key: str, size: int) -> None:
        """Raise `ParameterError` under `key` unless this is a Gaussian in `size` dimensions."""
        if len(self.mean) != size:
            raise ParameterError(f"{key}.mean", f"needs {size} numbers, one for each axis")
        if len(self.covariance) != size**2:
            raise ParameterError(f"{key}.covariance", f"needs {size**2} numbers, row by row")
        try:
            GaussianMixture([1.0], [self.mean], [np.reshape(self.covariance, (size, size))])
        except InputError:
            cause = "must be symmetric and positive definite"
            raise ParameterError(f"{key}.covariance", cause) from None


@dataclass(frozen=True, kw_only=True)
class TargetParameters:
    """The density that the robot's time should follow."""

    source: str = parameter(
        "auto",
        "Where it comes from. `auto` takes the first of `gaussians`, `model` and `image` that is "
        "set, else `uniform`. `grid` waits for `~/target`, which also replaces any other.",
        choices=("auto", "gaussians", "uniform", "model", "image", "grid"),
        live=True,
    )
    gaussians: dict[str, GaussianParameters] = named_groups(
        GaussianParameters, "The names of the Gaussians.", live=True
    )
    model: str = parameter("", "A model file, for the source `model`.", live=True)
    image: str = parameter(
        "",
        "For the source `image`: a picture that is stretched over the domain, or a map's YAML "
        "file that places one. Darker means more time.",
        live=True,
    )

    @property
    def kind(self) -> str:
        """The source, with `auto` resolved."""
        if self.source != "auto":
            return self.source
        return next((each for each in _DESCRIBED if getattr(self, each)), "uniform")

    def __post_init__(self) -> None:
        if self.source in _DESCRIBED and not getattr(self, self.source):
            raise ParameterError(self.source, f"is required, since target.source is {self.source}")


@dataclass(frozen=True, kw_only=True)
class CoverageParameters:
    """What becomes of the time that was spent."""

    memory: float = parameter(
        math.inf,
        "Old coverage fades to 1/e in this time, for patrols that never end.",
        unit="s",
        at_least=1.0,
        infinite=True,
    )
    file: str = parameter("", "Coverage is saved here, and continues from here after a restart.")


@dataclass(frozen=True, kw_only=True)
class TeamParameters:
    """Shared coverage."""

    name: str = parameter("", "Robots with the same name share their coverage. Empty: alone.")
    separation: float = parameter(
        0.4,
        "The least distance between centres. Wider robots keep the sum of their radii.",
        unit="m",
        at_least=0,
    )
    timeout: float = parameter(
        5.0, "A member that is silent for this long is no longer avoided.", unit="s", at_least=0.5
    )

    def __post_init__(self) -> None:
        if len(self.name) > 200 or not self.name.isprintable():
            raise ParameterError("name", "must be printable, and at most 200 characters long")


@dataclass(frozen=True, kw_only=True)
class ControllerParameters:
    """All parameters of `ergodic_controller`."""

    autostart: bool = parameter(True, "Configure and activate without a lifecycle manager.")
    start_on_activate: bool = parameter(True, "Move once active, without waiting for `~/start`.")
    rate: float = parameter(
        50.0, "How often a command leaves.", unit="Hz", at_least=0.1, at_most=1e4
    )
    num_basis: int = parameter(10, "Cosines per axis.", at_least=2)
    law: str = parameter(
        "planner",
        "How to steer in a box. `planner` looks ahead within the robot's limits, and `plain` "
        "heads where the ergodic metric falls fastest at each tick.",
        choices=("planner", "plain"),
    )
    global_frame: str = parameter(
        "", "The domain's frame. Empty: the map's frame, else the first pose's."
    )
    robot_base_frame: str = parameter("base_link", "The robot's frame.")
    use_map: bool = parameter(False, "Keep to the free space of `map`.")
    use_scan: bool = parameter(False, "Brake for what `scan` sees.")
    job: str = parameter(
        "cover",
        "What to do. `cover` spends time in proportion to the target and never ends. `sweep` "
        "passes over a map's floor once. `explore` drives so that a SLAM's map grows. "
        "`search` looks for a thing, and takes the target as a belief of where it is.",
        choices=("cover", "sweep", "explore", "search"),
        live=True,
    )
    zone: tuple[float, ...] = parameter(
        (),
        "A polygon to work in, on a map: x and y of each corner. Empty: everywhere.",
        live=True,
        **_PLACE,
    )
    finish: FinishParameters
    search: SearchParameters
    map: MapParameters
    domain: DomainParameters
    target: TargetParameters
    coverage: CoverageParameters
    robot: RobotParameters
    pose: PoseParameters
    command: CommandParameters
    scan: ScanParameters
    team: TeamParameters

    @property
    def dimension(self) -> int:
        """The number of axes along which the robot moves."""
        return 2 if self.use_map else len(self.domain.lower)

    def __post_init__(self) -> None:
        size, differential = len(self.domain.lower), self.robot.model == "differential"
        if size == 0 and not self.use_map:
            raise ParameterError("domain.lower", "is required, with domain.upper, without use_map")
        if size not in (0, 2) and (self.use_map or differential):
            cause = "with use_map" if self.use_map else "for a differential robot"
            raise ParameterError("domain.lower", f"needs 2 numbers {cause}, not {size}")
        if differential and self.command.frame == "world":
            raise ParameterError("command.frame", "must be body for a differential robot")
        if self.use_scan and not self.use_map:
            raise ParameterError("use_scan", "needs use_map: in a box, nothing avoids obstacles")
        if self.scan.clear_range and not self.use_scan:
            raise ParameterError("scan.clear_range", "needs use_scan")
        if self.map.wait_for_keepout and not self.use_map:
            raise ParameterError("map.wait_for_keepout", "needs use_map: a box heeds no mask")
        if self.job not in ("cover", "search") and not self.use_map:
            raise ParameterError("job", f"is {self.job}, which needs use_map")
        if self.zone and not self.use_map:
            raise ParameterError("zone", "needs use_map: in a box, set domain")
        if self.zone and (len(self.zone) % 2 or len(self.zone) < 6):
            raise ParameterError("zone", "needs x and y of at least three corners")
        try:
            check_size(self.num_basis, self.dimension, MAX_CONTROL_COEFFICIENTS)
        except InputError as error:
            raise ParameterError("num_basis", f"is too large: {error}") from None
        for name, gaussian in self.target.gaussians.items():
            gaussian.check(f"target.{name}", self.dimension)
