"""How well one model explains the beginning of a motion, at each phase that it may be at."""

from collections.abc import Sequence

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.gaussian.conditioning import condition, transposed, whitener
from mixprim_ros.teach.distribution.via_points import Observations
from mixprim_ros.teach.models.basis_model import BasisModel
from mixprim_ros.util.types import Array

# Beyond 1, the motion has ended and rests at its goal.
REACHED = np.concatenate([np.linspace(0.01, 1.0, 100), np.geomspace(1.02, 2.0, 16)])
_NOISE = 2e-3  # a sensor's least, as a share of the motion's size
_NOISIER = np.array([1.0, 25.0])  # what that variance may be multiplied by
_FREEDOM = 1.0  # of the Student's t likelihood: few demonstrations leave the band's width open


class Hypotheses:
    """For each phase in `REACHED`, the Gaussian of evenly timed samples from the start until then.

    Each is factored once, so that judging a motion takes one product of matrices.

    Args:
        model: The motion.
        watched: The names of the dimensions that are measured.
        points: How many samples stand for the motion so far.

    Attributes:
        start: The watched coordinates at phase 0, shape (C,).
    """

    def __init__(self, model: BasisModel, watched: Sequence[str], points: int) -> None:
        self.model, self._shares = model, np.linspace(0.0, 1.0, points)
        coordinates = model._coordinates
        where = {column: at for at, column in enumerate(coordinates.index(watched))}
        # A gripper's coordinate is the time to its next switch, which no sample tells.
        plain = [at for at in coordinates.plain if at in where and at not in model.gripper_columns]
        own = [coordinates.plain.index(column) for column in plain]
        self._plain, self._factors = [where[at] for at in plain], coordinates.factors[own]
        self._rotations = []
        for orientation, columns, part in coordinates.tangents():
            if where.keys() >= set(columns):
                self._rotations.append((orientation, [where[at] for at in columns]))
                own += range(part.start, part.stop)
            elif where.keys() & set(columns):
                names = ", ".join(model.names[at] for at in columns)
                raise InputError(f"watch all of the rotation {names}, or none of it")
        if not own:
            raise InputError("watch at least one dimension that is not a gripper")
        self._own = np.array(own)
        path = model._mean(np.linspace(0.0, 1.0, 51), 0)[:, own]
        self.start, sizes = path[0], np.ones(len(own))  # a rotation's size is a radian
        sizes[: len(plain)] = np.linalg.norm(np.ptp(path[:, : len(plain)], axis=0))
        self._recorded = model._recording_variances()[own]
        self._noise = (_NOISE * sizes) ** 2 + 1e-3 * self._recorded
        self._factor(np.tile(np.sqrt(self._noise), points))

    def encode(self, position: Array, before: Array) -> Array:
        """Return the coordinates, (C,), of watched values. Rotations go on from those `before`."""
        parts = [position[self._plain] / self._factors]
        for number, (orientation, columns) in enumerate(self._rotations):
            first = len(self._plain) + 3 * number
            quaternion = orientation.quaternions(position[None, columns])[0]
            parts.append(orientation.nearest(quaternion, before[first : first + 3]))
        return np.concatenate(parts)

    def judge(self, samples: Array) -> tuple[Array, Array]:
        """Return log-likelihoods and squared Mahalanobis distances of samples, (points, C).

        Both have a row for each phase reached, and a column for each level of noise, rising.
        """
        whitened = (self._axes @ samples.ravel()).reshape(self._centers.shape) - self._centers
        misfits = ((whitened * whitened)[:, None] @ self._precisions)[:, 0]
        falls = 0.5 * (_FREEDOM + samples.size) * np.log1p(misfits / _FREEDOM)
        return self._log_peaks - falls, misfits

    def given(self, samples: Array, reached: float, level: int) -> BasisModel:
        """Return the model, conditioned on samples up to a phase at a level of noise."""
        variances = self._recorded + _NOISIER[level] * self._noise
        return self.model._observing(self._observations(reached, samples, variances))

    def _observations(self, reached: float, samples: Array, variances: Array) -> Observations:
        rows = np.zeros((len(self._shares), len(self._own), 5))
        rows[..., 0] = np.minimum(reached * self._shares, 1.0)[:, None]
        rows[..., 2], rows[..., 3], rows[..., 4] = self._own, samples, variances
        return Observations(rows)

    def _covariance(self, reached: float) -> Array:
        """Return the samples' covariance, given the model's own via-points."""
        seen, count = self.model._seen, len(self.model._seen)
        new = self._observations(reached, self.start, self._recorded)
        joint = self.model._curves.variation.observed(Observations([*seen.rows, *new.rows]))
        if not count:
            return joint
        white = whitener(joint[:count, :count])
        return condition(joint[count:, count:], joint[count:, :count], white)[1]

    def _factor(self, noise: Array) -> None:
        """Find axes along which the samples are independent, whatever multiple of `noise` adds."""
        covariances = np.array([self._covariance(reached) for reached in REACHED])
        spectra, vectors = np.linalg.eigh(covariances / np.outer(noise, noise))
        axes = transposed(vectors) / noise
        phases = np.minimum(np.outer(REACHED, self._shares), 1.0)
        means = self.model._mean(phases.ravel(), 0)[:, self._own].reshape(len(REACHED), -1, 1)
        self._axes, self._centers = axes.reshape(-1, len(noise)), (axes @ means)[..., 0]
        self._precisions = 1.0 / (np.maximum(spectra, 0.0)[..., None] + _NOISIER)
        self._log_peaks = 0.5 * np.log(self._precisions).sum(axis=1) - np.log(noise).sum()
        self._log_peaks -= len(self._shares) * np.log(self._factors).sum()
