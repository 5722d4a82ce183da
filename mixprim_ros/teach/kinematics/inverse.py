"""The joints that take an arm's tool along a path of poses.

Many postures follow the path at once, in coarse steps, each drifting its own way where the arm
has joints to spare. Those that arrive with no jump are smoothed, and then put exactly on the path.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

from mixprim_ros.errors import InputError
from mixprim_ros.teach.kinematics.arm import Arm
from mixprim_ros.util.types import Array

_LEVER = 0.25  # m: a turn of 1 rad counts as this far
_JUMP = 0.7  # rad in one coarse step, which is a flip
_ON_PATH = 1e-3  # m, for a coarse pose
_INSIDE = 2e-4  # rad or m that are kept from a joint's limit
_DRIFT = 2.5  # 1/m: how fast spare joints move towards a favourite posture
_SMOOTHING = (0.04, 0.012)  # m along the path, tried in turn
_TWINS = 0.25  # rad within which two ways count as one
_CONVERGED = 1e-6  # m
EXACT = 2e-5  # m


class _Search(NamedTuple):
    """How many postures are tried at once, in which steps (m), and how near (m) they must keep."""

    postures: int
    step: float
    tolerance: float


# The first is the present posture alone, which mostly does.
_SEARCHES = (_Search(1, 0.08, 0.015), _Search(16, 0.025, 0.002), _Search(160, 0.025, 0.002))


class InverseKinematics:
    """Solves for the tool's whole pose or, if not `oriented`, for its position alone."""

    def __init__(self, arm: Arm, *, oriented: bool) -> None:
        self.arm, self._rows = arm, 6 if oriented else 3
        self._scales = np.repeat([1.0, _LEVER], 3)[: self._rows]
        self.has_spare_joints = len(arm.names) > self._rows
        self._bounded = np.isfinite(arm.lower)
        self._lowest, self._highest = arm.lower + _INSIDE, arm.upper - _INSIDE
        lower, upper = np.where(self._bounded, [arm.lower, arm.upper], [[-np.pi], [np.pi]])
        self._middle, self._half = (lower + upper) / 2.0, np.maximum((upper - lower) / 2.0, 1e-9)

    def misses(self, postures: Array, targets: Array) -> Array:
        """Return how far (m) the tool is from targets, (N, 4, 4), with its turn counted in."""
        errors = self._errors(self.arm.tool_poses(self.arm.bodies(postures)), targets)
        return np.linalg.norm(errors, axis=1)

    def nearest(self, postures: Array, targets: Array) -> tuple[Array, Array]:
        """Return postures near `postures`, (N, n), that come closest to `targets`, and misses."""
        postures = np.clip(postures, self._lowest, self._highest)
        for _ in range(12):
            postures, misses = self._step(postures, targets, damping=1e-8, enough=_CONVERGED)
            if misses.max() < _CONVERGED:
                return postures, misses
        return postures, self.misses(postures, targets)

    def sensitivities(self, postures: Array) -> tuple[Array, Array]:
        """Return how the joints follow a twist of the tool, (N, n, 6), and a push, (N, n, n)."""
        bodies = self.arm.bodies(postures)
        jacobians = self._jacobians(bodies, self.arm.tool_poses(bodies))
        inverses = self._inverses(postures, jacobians, np.full(len(postures), 1e-6))
        follow = np.pad(inverses * self._scales, ((0, 0), (0, 0), (0, 6 - self._rows)))
        return follow, np.eye(postures.shape[1]) - inverses @ jacobians

    def paths(self, phases: Array, targets: Array, start: Array | None) -> Iterator[Array]:
        """Yield ways to follow `targets`, (T, 4, 4), each (T, n). The nearest to `start` is first.

        Raises:
            InputError: If there is none. The message says where the arm fails.
        """
        steps = np.linalg.norm(self._errors(targets[:-1], targets[1:]), axis=1)
        travelled = np.r_[0.0, np.cumsum(np.hypot(steps, 0.05 * steps.mean() + 1e-9))]
        poses, furthest, found = CubicSpline(travelled, targets), 0.0, list[Array]()
        for search in _SEARCHES[start is None :]:
            count = int(min(travelled[-1] / search.step, 2000)) + 5
            stations = np.linspace(0.0, travelled[-1], count)
            paths, reached = self._track(poses(stations), stations[1], start, search)
            if reached.any():
                furthest = max(furthest, stations[reached.max() - 1] + 1e-12)
            for path in self._ranked(paths[reached == count], start):
                for width in np.divide(_SMOOTHING, search.step):
                    guide = CubicSpline(stations, _smoothed(path, width))(travelled)
                    if any(np.abs(guide - other).max() < _TWINS for other in found):
                        break
                    postures, misses = self.nearest(guide, targets)
                    if misses.max() < EXACT:
                        found.append(postures)
                        yield postures
                        break
        if not found:
            at = min(int(np.searchsorted(travelled, furthest)), len(phases) - 1)
            raise InputError(self._failure(phases, targets, at))

    def _track(
        self, targets: Array, step: float, start: Array | None, search: _Search
    ) -> tuple[Array, Array]:
        """Return N paths, (N, C, n), and how many of the C targets each has reached."""
        count = search.postures
        random, reach = np.random.default_rng(count), np.minimum(self._half, np.pi)
        favourites, postures = self._middle + reach * random.uniform(
            -0.9, 0.9, (2, count, len(reach))
        )
        favourites[: count // 2] = self._middle
        if start is not None:
            spreads = np.r_[0.0, 0.0, np.linspace(0.1, 1.0, max(count - 2, 0))][:count, None]
            postures = start + spreads * (postures - self._middle)
            favourites[0] = np.clip(
                start, self._middle - 0.7 * self._half, self._middle + 0.7 * self._half
            )
        postures = np.clip(postures, self._lowest, self._highest)
        for _ in range(40):
            postures, misses = self._step(postures, targets[:1])
            if misses[0] < _ON_PATH and 2 * np.count_nonzero(misses < _ON_PATH) > count:
                break
        alive = self.misses(postures, targets[:1]) < _ON_PATH
        if start is not None:
            postures = self._unwound(postures, start)
            alive &= self._same_branch(postures, start)
        paths, reached = [postures], alive.astype(int)
        for at in range(1, len(targets)):
            if not alive.any():
                break
            offsets = (postures - self._middle) / self._half * self._bounded
            push = (favourites - postures) * self._bounded * 0.3 - 2.0 * offsets**7
            postures = self._step(postures, targets[at : at + 1], _DRIFT * step * push)[0]
            for _ in range(4):
                postures, misses = self._step(postures, targets[at : at + 1])
                if misses[alive].max() < search.tolerance:
                    break
            alive &= (misses < search.tolerance) & (
                np.abs(postures - paths[-1]).max(axis=1) < _JUMP
            )
            paths.append(postures)
            reached += alive
        return np.stack(paths, axis=1), reached

    def _ranked(self, paths: Array, start: Array | None) -> list[Array]:
        """Order paths by their approach, length and nearness to limits, without twins."""
        offsets = np.abs(paths - self._middle) / self._half * self._bounded
        costs = np.linalg.norm(np.diff(paths, axis=1), axis=2).sum(axis=1)
        costs += 2.0 * offsets.max(axis=(1, 2), initial=0.0) ** 8
        first = self._middle if start is None else start
        costs += (0.3 if start is None else 10.0) * np.linalg.norm(paths[:, 0] - first, axis=1)
        distinct: list[Array] = []
        for path in paths[np.argsort(costs)]:
            if all(np.abs(path - other).max() > _TWINS for other in distinct):
                distinct.append(path)
        return distinct

    def _unwound(self, postures: Array, start: Array) -> Array:
        """Take out whole turns from `start`, where a joint's range allows it."""
        nearer = postures - 2.0 * np.pi * np.round((postures - start) / (2.0 * np.pi))
        return np.where(self._bounded, postures, nearer)

    def _same_branch(self, postures: Array, start: Array) -> Array:
        """Tell which postures an arm with no spare joint reaches from `start` without a flip."""
        if len(start) != self._rows:
            return np.ones(len(postures), dtype=bool)
        bodies = self.arm.bodies(np.vstack([start, postures]))
        jacobians = self._jacobians(bodies, self.arm.tool_poses(bodies))
        signs, strengths = np.sign(np.linalg.det(jacobians)), np.linalg.svd(jacobians[0])[1]
        return (signs[1:] == signs[0]) | (strengths[-1] < 0.02 * strengths[0])

    def _failure(self, phases: Array, targets: Array, at: int) -> str:
        """Say why no posture gets past the target `at`."""
        random = np.random.default_rng(0)
        for later in np.unique(np.linspace(at, len(targets) - 1, 12).astype(int) if at else [0]):
            postures = self._middle + self._half * random.uniform(-0.9, 0.9, (32, len(self._half)))
            for _ in range(40):
                postures, misses = self._step(postures, targets[later : later + 1])
            if misses.min() > _ON_PATH:
                at, cause = later, "is out of the arm's reach, or past its joint limits"
                break
        else:
            cause = "cannot be reached without a flip, a singularity or passing a joint limit"
        place = ", ".join(f"{each:.3f}" for each in targets[at, :3, 3])
        return f"at phase {phases[at]:.3f}, the tool's pose at ({place}) {cause}"

    def _step(
        self,
        postures: Array,
        targets: Array,
        push: Array | None = None,
        damping: float = 1e-6,
        enough: float = 0.0,
    ) -> tuple[Array, Array]:
        """Take one Levenberg-Marquardt step. Return the postures, and their misses before it.

        No step is taken if all miss by less than `enough`.
        """
        bodies = self.arm.bodies(postures)
        tools = self.arm.tool_poses(bodies)
        errors = self._errors(tools, targets)
        squares = (errors * errors).sum(axis=1)
        if squares.max() < enough**2:
            return postures, np.sqrt(squares)
        jacobians = self._jacobians(bodies, tools)
        inverses = self._inverses(postures, jacobians, damping + 0.1 * squares)
        if push is not None:
            errors = errors - (jacobians @ push[..., None])[..., 0]
            postures = postures + push
        postures = postures + (inverses @ errors[..., None])[..., 0]
        return np.minimum(np.maximum(postures, self._lowest), self._highest), np.sqrt(squares)

    def _inverses(self, postures: Array, jacobians: Array, damping: Array) -> Array:
        """Return damped inverses, (N, n, rows), that spare a joint as it nears its limit."""
        offsets = np.square((postures - self._middle) / self._half * self._bounded)
        ease = 1.01 - np.square(np.square(offsets))
        weighted = jacobians * np.maximum(ease, 0.01)[:, None]
        squares = weighted @ jacobians.swapaxes(1, 2) + damping[:, None, None] * np.eye(self._rows)
        return np.linalg.solve(squares, weighted).swapaxes(1, 2)

    def _jacobians(self, bodies: Array, tools: Array) -> Array:
        return self.arm.jacobians(bodies, tools[:, :3, 3])[:, : self._rows] * self._scales[:, None]

    def _errors(self, tools: Array, targets: Array) -> Array:
        """Return the shift and the scaled rotation vector that take `tools` to `targets`."""
        shifts = targets[:, :3, 3] - tools[:, :3, 3]
        if self._rows == 3:
            return shifts
        turns = (targets[:, :3, :3] @ tools[:, :3, :3].swapaxes(1, 2)).reshape(-1, 9)
        axes = turns[:, [7, 2, 3]] - turns[:, [5, 6, 1]]
        axes[:, 0] += 1e-12  # half a turn has no axis here, but must not count as none
        sines = np.sqrt((axes * axes).sum(axis=1))
        angles = np.arctan2(sines, turns[:, ::4].sum(axis=1) - 1.0)
        return np.hstack([shifts, axes * (_LEVER * angles / np.maximum(sines, 1e-300))[:, None]])


def _smoothed(path: Array, width: float) -> Array:
    """Return a path that is averaged over `width` steps, and has the same ends."""
    padded = np.pad(path, ((8, 8), (0, 0)), mode="reflect", reflect_type="odd")
    return np.asarray(gaussian_filter1d(padded, width, axis=0)[8:-8])
