"""What every kind of model offers."""

from __future__ import annotations

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.gaussian.conditioning import outer_square, transposed
from mixprim_ros.gaussian.mixture import GaussianMixture, Seed
from mixprim_ros.recordings.demonstration import Demonstration
from mixprim_ros.recordings.interpretation import doubts_of_unread
from mixprim_ros.teach.basis.fourier import is_periodic
from mixprim_ros.teach.basis.protocol import Basis
from mixprim_ros.teach.data.coordinates import Coordinates
from mixprim_ros.teach.data.coordinates_json import coordinates_to_json
from mixprim_ros.teach.data.orientation import SpelledOrientation
from mixprim_ros.teach.distribution.via_points import Observations, Values, ViaPoint, observe
from mixprim_ros.teach.models.model_format import write_fields
from mixprim_ros.util.checks import finite_array, finite_rows
from mixprim_ros.util.json_fields import Fields
from mixprim_ros.util.types import Array, ArrayLike, FilePath

Model = TypeVar("Model", bound="Primitive")
_DENSITY_COMPONENTS = 48
_PREDICTION_POINTS = 16


class Trajectory(NamedTuple):
    """Positions with their exact derivatives per second, each of shape (T, D)."""

    positions: Array
    velocities: Array
    accelerations: Array


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Primitive(ABC):
    """A distribution of motions over the phase, which runs from 0 to 1.

    A model never changes: its methods return new models. Outside [0, 1], a periodic model repeats
    and any other is evaluated at its nearest end.
    """

    kind: ClassVar[str]
    _coordinates: Coordinates

    @property
    def names(self) -> tuple[str, ...]:
        """The D dimensions' names."""
        return self._coordinates.names

    @property
    def duration(self) -> float | None:
        """Seconds from phase 0 to 1, or None if the model is untimed."""
        return self._coordinates.duration

    @property
    def space(self) -> str:
        """Either "joint" or "cartesian"."""
        return self._coordinates.space

    @property
    def frame(self) -> str:
        """The frame of Cartesian values, or empty."""
        return self._coordinates.frame

    @property
    def position_columns(self) -> tuple[int, ...]:
        """The indices of x, y and perhaps z. Empty for a joint model."""
        return self._coordinates.position

    @property
    def quaternion_columns(self) -> tuple[tuple[int, ...], ...]:
        """For each quaternion, the indices of its w, x, y and z."""
        rotations = self._coordinates.orientations
        return tuple(e.columns for e in rotations if not isinstance(e, SpelledOrientation))

    @property
    def gripper_columns(self) -> tuple[int, ...]:
        """The indices of the grippers, which stay within what was shown."""
        return tuple(each.column for each in self._coordinates.grippers)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What a person should know before a robot plays it, such as units that were guessed."""
        if self._coordinates.doubts is not None:
            return self._coordinates.doubts
        phases = np.linspace(0.0, 1.0, 41)
        times = None if self.duration is None else self.duration * phases
        return doubts_of_unread(Demonstration(self.mean(phases), self.names, times))

    @property
    @abstractmethod
    def basis(self) -> Basis:
        """The basis functions."""

    @property
    def periodic(self) -> bool:
        """Whether phase 1 joins phase 0 without a seam."""
        return is_periodic(self.basis)

    def __repr__(self) -> str:
        timing = "untimed" if self.duration is None else f"{self.duration:g} s"
        return f"<{type(self).__name__} of {', '.join(self.names)}: {timing}>"

    def mean(self, phases: ArrayLike) -> Array:
        """Return the mean positions, shape (T, D). Quaternions have unit length."""
        return self._in_blocks(phases, lambda at: [self._coordinates.decode(self._mean(at, 0))])[0]

    def trajectory(self, phases: ArrayLike) -> Trajectory:
        """Return the mean with its derivatives per second. An untimed model lasts 1 s here."""
        duration = self.duration or 1.0

        def motion(at: Array) -> Sequence[Array]:
            return self._coordinates.decode_motion(
                *(each / duration**order for order, each in enumerate(self._motion(at)))
            )

        return Trajectory(*self._in_blocks(phases, motion))

    def marginals(self, phases: ArrayLike) -> tuple[Array, Array]:
        """Return the means, shape (T, D), and covariances, shape (T, D, D).

        A quaternion's covariance is that of its four numbers, to first order.
        """
        decode = self._coordinates.decode_moments
        means, covariances = self._in_blocks(phases, lambda at: decode(*self._moments(at)))
        return means, covariances

    def through(self: Model, via_points: Sequence[ViaPoint]) -> Model:
        """Return the model bent through via-points, on top of those that it has already.

        An exact via-point replaces what earlier ones ask of the same values at the same phase.

        Raises:
            InputError: If a via-point is malformed, or exact ones nearby contradict each other.
        """
        if not via_points:
            return self
        return self._observing(observe(via_points, self._coordinates, self._mean))

    def condition(
        self: Model,
        phase: float,
        position: Values | None = None,
        *,
        velocity: Values | None = None,
        std: float = 0.0,
    ) -> Model:
        """Return the model bent through one via-point. `ViaPoint` explains the arguments."""
        return self.through([ViaPoint(phase, position, velocity, std)])

    def predict(
        self: Model, beginning: ArrayLike, until: float | None = None
    ) -> tuple[Model, float]:
        """Predict the rest of a motion from its beginning.

        Args:
            beginning: Positions from the start until now, evenly spaced in time, shape (T, D).
            until: The phase that the motion has reached. By default, the likeliest.

        Returns:
            The model given the beginning, and the phase reached.
        """
        seen = finite_rows("beginning", beginning, len(self.names))
        if len(seen) < 2:
            raise InputError("the beginning of a motion needs at least two positions")
        rows = np.unique(np.linspace(0, len(seen) - 1, _PREDICTION_POINTS).round().astype(int))

        def observations(phase: float) -> Observations:
            vias = [ViaPoint(phase * row / (len(seen) - 1), seen[row]) for row in rows]
            exact = observe(vias, self._coordinates, self._mean)
            return exact.replace(variances=self._recording_variances()[exact.coordinates])

        def likelihood(phase: float) -> float:  # a band that is too wide would favour early ones
            return self._evidence(observations(phase), any_width=True)

        if until is None:
            until = 0.5
            for reach in (0.5, 0.025):
                tried = np.unique(np.clip(until + np.linspace(-reach, reach, 41), 0.01, 1.0))
                until = float(max(tried, key=likelihood))
        return self._observing(observations(until)), until

    @abstractmethod
    def sample(self: Model, seed: Seed = None) -> Model:
        """Draw one smooth motion that keeps to the via-points, as the mean of a new model."""

    def starting_at(self, position: ArrayLike) -> Primitive:
        """Return the motion to play from `position`, shape (D,).

        A velocity field is rolled out from there. Any other model is a function of the phase,
        and returns itself.
        """
        return self

    def with_duration(self: Model, duration: float) -> Model:
        """Return the same path, played over `duration` seconds."""
        coordinates = dataclasses.replace(self._coordinates, duration=float(duration))
        return dataclasses.replace(self, _coordinates=coordinates)

    def in_si(self: Model) -> Model:
        """Return the same motion in metres, radians and quaternions, as a robot needs it.

        If anything changes, the position is then named x, y and z, the first rotation qw, qx, qy
        and qz, and a name such as `elbow_deg` loses its unit.
        """
        coordinates = self._coordinates.in_si()
        if coordinates is self._coordinates:
            return self
        return dataclasses.replace(self, _coordinates=coordinates)

    def density(self, names: Sequence[str] | None = None) -> GaussianMixture:
        """Return where the motion spends its time, in the named dimensions.

        By default these are a Cartesian model's position, or all of a joint model's joints.
        """
        columns = self._density_columns(names)
        edges = np.linspace(0.0, 1.0, _DENSITY_COMPONENTS + 1)
        phases = edges[:-1, None] + (np.arange(8) + 0.5) / (8 * _DENSITY_COMPONENTS)
        means, covariances = self.marginals(phases.ravel())
        means = means[:, columns].reshape(*phases.shape, -1)
        centers = means.mean(axis=1)
        within = covariances[:, columns][:, :, columns].reshape(*means.shape, -1).mean(axis=1)
        spread = within + outer_square(transposed(means - centers[:, None])) / phases.shape[1]
        floor = 1e-6 * np.diagonal(spread, axis1=1, axis2=2).max(axis=0) + 1e-24
        return GaussianMixture(np.ones(len(centers)), centers, spread + np.diag(floor))

    def save(self, path: FilePath) -> None:
        """Write the model as JSON, atomically. `load_model` reads it back."""
        write_fields(
            {"kind": self.kind, **coordinates_to_json(self._coordinates), **self._to_fields()}, path
        )

    @abstractmethod
    def _to_fields(self) -> dict[str, Any]:
        """Return this kind's own fields in a model file."""

    @classmethod
    @abstractmethod
    def _from_fields(cls, fields: Fields, coordinates: Coordinates) -> Primitive:
        """Read what `_to_fields` wrote, or raise a FileError that names the field."""

    @abstractmethod
    def _mean(self, phases: Array, order: int) -> Array:
        """Return a derivative of the mean by the phase, in coordinates: (T, L)."""

    @abstractmethod
    def _moments(self, phases: Array) -> tuple[Array, Array]:
        """Return the means, (T, L), and covariances, (T, L, L), in coordinates."""

    @abstractmethod
    def _observing(self: Model, observations: Observations) -> Model:
        """Return the model given more observations."""

    @abstractmethod
    def _evidence(self, observations: Observations, *, any_width: bool) -> float:
        """Return the log-likelihood of more observations, up to a constant.

        With `any_width`, the covariance's scale is unknown, which gives a Cauchy distribution.
        """

    @abstractmethod
    def _recording_variances(self) -> Array:
        """Return how far a recording strays from its smooth motion, as variances: (L,)."""

    @abstractmethod
    def _values_per_phase(self) -> int:
        """Return roughly how many numbers it takes to evaluate one phase."""

    def _motion(self, phases: Array) -> list[Array]:
        """Return `_mean` of the orders 0, 1 and 2."""
        return [self._mean(phases, order) for order in range(3)]

    def _as_shown(self: Model) -> Model:
        """Return the model with the demonstrations' own spread and no prior, if it can tell."""
        return self

    def _density_columns(self, names: Sequence[str] | None) -> list[int]:
        turning = {at for columns in self.quaternion_columns for at in columns}
        moving = [at for at in self._coordinates.plain if at not in self.gripper_columns]
        columns = (
            list(self.position_columns or moving)
            if names is None
            else self._coordinates.index(names)
        )
        if not columns or turning & set(columns) or len(set(columns)) < len(columns):
            raise InputError(
                "a density needs distinct dimensions that are not part of a quaternion"
            )
        return columns

    def _in_blocks(
        self, phases: ArrayLike, evaluate: Callable[[Array], Sequence[Array]]
    ) -> Sequence[Array]:
        """Evaluate a few phases at a time, so that memory grows only with the result."""
        phases = finite_array("phases", phases).ravel()
        phases = phases % 1.0 if self.periodic else np.minimum(np.maximum(phases, 0.0), 1.0)
        block = max(2**19 // self._values_per_phase(), 16)
        if len(phases) <= block:
            return [np.ascontiguousarray(each) for each in evaluate(phases)]
        parts = [evaluate(phases[at : at + block]) for at in range(0, len(phases), block)]
        return [np.concatenate(each) for each in zip(*parts, strict=True)]
