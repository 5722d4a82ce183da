"""Models that are worked out from another one, to be played."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any, NoReturn

from mixprim_ros.errors import InputError
from mixprim_ros.gaussian.mixture import Seed
from mixprim_ros.teach.basis.protocol import Basis
from mixprim_ros.teach.data.coordinates import Coordinates
from mixprim_ros.teach.distribution.via_points import Observations
from mixprim_ros.teach.models.primitive import Primitive
from mixprim_ros.util.json_fields import Fields
from mixprim_ros.util.types import Array


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Derived(Primitive):
    """A result that would lose what it was worked out for, if it were bent, sampled or saved."""

    kind = "derived"
    source: Primitive

    @property
    def basis(self) -> Basis:
        """The basis functions of its source."""
        return self.source.basis

    def sample(self, seed: Seed = None) -> NoReturn:
        """Refuse: a sample would not keep to the constraints."""
        _refuse("sampled")

    def _observing(self, observations: Observations) -> NoReturn:
        _refuse("bent through via-points")

    def _evidence(self, observations: Observations, *, any_width: bool) -> NoReturn:
        _refuse("used to predict")

    def _recording_variances(self) -> NoReturn:
        _refuse("used to predict")

    def _to_fields(self) -> dict[str, Any]:
        _refuse("saved")

    @classmethod
    def _from_fields(cls, fields: Fields, coordinates: Coordinates) -> NoReturn:
        _refuse("loaded")

    def _values_per_phase(self) -> int:
        return self.source._values_per_phase()


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Bent(Derived):
    """A model whose mean is moved by a deviation, which gives (T, L) for phases and an order."""

    deviation: Callable[..., Array]

    def _mean(self, phases: Array, order: int) -> Array:
        mean = self.source._mean(phases, order)
        return mean + self.deviation(phases, order)[:, : mean.shape[1]]

    def _motion(self, phases: Array) -> list[Array]:
        return [
            mean + self.deviation(phases, order)[:, : mean.shape[1]]
            for order, mean in enumerate(self.source._motion(phases))
        ]

    def _moments(self, phases: Array) -> tuple[Array, Array]:
        return self._mean(phases, 0), self.source._moments(phases)[1]


def _refuse(what: str) -> NoReturn:
    raise InputError(f"a planned motion cannot be {what}: use the model that it came from")
