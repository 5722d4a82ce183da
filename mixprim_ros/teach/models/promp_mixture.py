"""Mixtures of ProMPs, for a task that can be done in several ways."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np

from mixprim_ros.gaussian.mixture import GaussianMixture, Seed, generator
from mixprim_ros.teach.basis.protocol import Basis
from mixprim_ros.teach.data.coordinates import Coordinates
from mixprim_ros.teach.data.training_set import Demonstrations, TrainingSet
from mixprim_ros.teach.distribution.curves import Curves
from mixprim_ros.teach.distribution.curves_json import (
    curves_to_json,
    read_curves,
    read_observations,
)
from mixprim_ros.teach.distribution.fitting import Prior
from mixprim_ros.teach.distribution.via_points import NO_OBSERVATIONS, Observations
from mixprim_ros.teach.models.primitive import Primitive
from mixprim_ros.teach.models.promp import BasisChoice, ProMP, promp_curves
from mixprim_ros.util.checks import frozen_copy, whole_number
from mixprim_ros.util.json_fields import Fields
from mixprim_ros.util.size_limits import MAX_COMPONENTS
from mixprim_ros.util.types import Array

_MOST_AUTOMATIC_MODES = 8
_DISTINCT = 0.5  # the mean silhouette from which groups count as modes, if gaps part them too
_GAP = 3.0  # in standard deviations within the groups
_DENSE = 12  # demonstrations, past which chance leaves ever smaller gaps


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class ProMPMixture(Primitive):
    """Several ProMPs, weighted by how well each explains the via-points.

    The mean and the marginals are those of the likeliest mode: the average of two ways round an
    obstacle leads through it. Samples and the density take in every mode.
    """

    kind = "promp_mixture"
    _curves: tuple[Curves, ...]
    _priors: Array
    _seen: Observations = NO_OBSERVATIONS

    @classmethod
    def fit(
        cls,
        demonstrations: Demonstrations,
        num_components: int | Literal["auto"] = "auto",
        *,
        num_basis: int | None = None,
        basis: BasisChoice = "radial",
        prior: Prior = "smooth",
    ) -> ProMPMixture:
        """Group the demonstrations into at most `num_components` modes, and fit a ProMP to each.

        "auto" finds the groups that stand clearly apart. `ProMP.fit` explains the other arguments.
        """
        data = TrainingSet.of(demonstrations)
        labels = _modes(data, num_components)
        groups = [data.paths[labels == label] for label in dict.fromkeys(labels)]
        curves = tuple(
            promp_curves(dataclasses.replace(data, paths=paths), num_basis, basis, prior)
            for paths in groups
        )
        return cls(data.coordinates, curves, np.array([len(each) / len(labels) for each in groups]))

    @cached_property
    def weights(self) -> Array:
        """Each mode's probability, given the via-points: shape (J,)."""
        logs = np.log(self._priors) + self._log_likelihoods(NO_OBSERVATIONS)
        return frozen_copy(np.exp(logs - np.logaddexp.reduce(logs)))

    @cached_property
    def modes(self) -> tuple[ProMP, ...]:
        """Each mode, bent through the via-points."""
        return tuple(ProMP(self._coordinates, curves, _seen=self._seen) for curves in self._curves)

    @property
    def basis(self) -> Basis:
        """The basis functions of the likeliest mode."""
        return self._likeliest.basis

    def sample(self, seed: Seed = None) -> ProMPMixture:
        """Draw a mode, then a motion from it, as the mean of a new model with that one mode."""
        random = generator(seed)
        drawn = self.modes[random.choice(len(self.modes), p=self.weights)].sample(random)
        return ProMPMixture(self._coordinates, (drawn._curves,), np.ones(1), drawn._seen)

    def density(self, names: Sequence[str] | None = None) -> GaussianMixture:
        """Return where the motions of all modes spend their time, in the named dimensions."""
        parts = [mode.density(names) for mode in self.modes]
        return GaussianMixture(
            np.concatenate([w * part.weights for w, part in zip(self.weights, parts, strict=True)]),
            np.concatenate([part.means for part in parts]),
            np.concatenate([part.covariances for part in parts]),
        )

    def _to_fields(self) -> dict[str, Any]:
        return {
            "observations": self._seen.rows if self._seen else None,
            "priors": self._priors,
            "modes": [curves_to_json(each) for each in self._curves],
        }

    @classmethod
    def _from_fields(cls, fields: Fields, coordinates: Coordinates) -> ProMPMixture:
        size = coordinates.size
        seen = read_observations(fields, size)
        modes = tuple(read_curves(each, size) for each in fields.children("modes", MAX_COMPONENTS))
        priors = fields.array("priors", len(modes))
        if not modes or priors.min() <= 0.0:
            cause = "must hold a positive weight for each of at least one mode"
            raise fields.fault("priors", cause)
        return cls(coordinates, modes, priors, seen)

    @property
    def _likeliest(self) -> ProMP:
        return self.modes[int(np.argmax(self.weights))]

    def _mean(self, phases: Array, order: int) -> Array:
        return self._likeliest._mean(phases, order)

    def _motion(self, phases: Array) -> list[Array]:
        return self._likeliest._motion(phases)

    def _moments(self, phases: Array) -> tuple[Array, Array]:
        return self._likeliest._moments(phases)

    def _observing(self, observations: Observations) -> ProMPMixture:
        mode = self.modes[
            int(np.argmax(np.log(self._priors) + self._log_likelihoods(observations)))
        ]
        return dataclasses.replace(self, _seen=mode._observing(observations)._seen)

    def _evidence(self, observations: Observations, *, any_width: bool) -> float:
        logs = np.log(self._priors) + self._log_likelihoods(observations, any_width=any_width)
        return float(np.logaddexp.reduce(logs))

    def _recording_variances(self) -> Array:
        return self._likeliest._recording_variances()

    def _values_per_phase(self) -> int:
        return self._likeliest._values_per_phase()

    def _log_likelihoods(self, observations: Observations, *, any_width: bool = False) -> Array:
        if not (observations or self._seen):
            return np.zeros(len(self.modes))
        return np.array([mode._evidence(observations, any_width=any_width) for mode in self.modes])


def _modes(data: TrainingSet, count: int | Literal["auto"]) -> Array:
    """Label each demonstration with its mode."""
    paths = data.resampled(32).paths / data.scale
    axes, spreads, _ = np.linalg.svd((paths - paths.mean(axis=0)).reshape(len(paths), -1), False)
    scores = axes * spreads
    if count != "auto":
        count = whole_number("num_components", count, 1, MAX_COMPONENTS)
        return _cluster(scores, min(count, len(scores)))
    counts = range(2, min(len(scores) // 2, _MOST_AUTOMATIC_MODES) + 1)
    options = [(_DISTINCT, np.zeros(len(scores), dtype=int))]
    groupings = (_cluster(scores, each) for each in counts)
    options += [(_silhouette(scores, each), each) for each in groupings if _parted(scores, each)]
    return max(options, key=lambda option: option[0])[1]


def _cluster(scores: Array, count: int) -> Array:
    """Group by Ward's linkage: with a few demonstrations a mode, EM has no covariance to go by."""
    if count == 1:
        return np.zeros(len(scores), dtype=int)
    from scipy.cluster.hierarchy import fcluster, ward
    from scipy.spatial.distance import pdist

    return np.asarray(fcluster(ward(pdist(scores)), count, "maxclust"))


def _parted(scores: Array, labels: Array) -> bool:
    """Return whether a gap parts every two groups. Halves of one continuous spread have none."""
    groups = [scores[labels == label] for label in np.unique(labels)]
    for first, second in itertools.combinations(groups, 2):
        axis = first.mean(axis=0) - second.mean(axis=0)
        ahead, behind = first @ axis, second @ axis
        squares = len(ahead) * ahead.var() + len(behind) * behind.var()
        count = len(ahead) + len(behind)
        spread = np.sqrt(squares / max(count - 2, 1))
        if ahead.min() - behind.max() <= _GAP * min(_DENSE / count, 1.0) * spread:
            return False
    return True


def _silhouette(scores: Array, labels: Array) -> float:
    """Return how much nearer the points are to their own group than to the next, from -1 to 1."""
    members = labels[:, None] == np.unique(labels)
    sizes = members.sum(axis=0)
    if len(sizes) < 2 or sizes.min() < 2:
        return 0.0
    squares = (scores**2).sum(axis=1)
    distances = np.sqrt(np.maximum(squares[:, None] + squares - 2.0 * scores @ scores.T, 0.0))
    means = distances @ members / (sizes - members)
    own, other = means[members], np.where(members, np.inf, means).min(axis=1)
    return float(np.mean((other - own) / np.maximum(np.maximum(own, other), 1e-12)))
