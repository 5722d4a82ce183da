"""Come near a hidden point as soon as possible.

Draws from the target stand for where the point may be. Those that the path has passed are deleted,
and each next leg is the straight one that passes the most for the time that it takes.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from mixprim_ros.cover.ergodic.step_input import checked_point
from mixprim_ros.errors import InputError
from mixprim_ros.gaussian.mixture import GaussianMixture, Seed, generator
from mixprim_ros.util.checks import finite_array
from mixprim_ros.util.types import Array, ArrayLike

_DRAWS = 32_768
_JUDGES = 3_072  # of the draws that are left, by which a leg is chosen
_AIMS = 24  # legs that are compared, in each of two rounds
_SCATTER = 0.6  # of the best leg's length, by which those of the second round differ from it
_PIECES = 24  # of a leg, at whose ends it may stop
_STRIDE = 0.25  # tolerances between two deletions
_TURN = 0.2  # tolerances that a turn is taken to cost: the shortest legs would chase single draws
_LAST = 32  # draws, at which the search begins afresh
_REACH = 1.5  # times the best leg of the first round: those of the second may go further
_NEAR = 1.5  # squared tolerances: the widest cluster whose middle is aimed at


class Belief:
    """Where a hidden point may still be, in units of the tolerance.

    A place finds the point if it is within 1 of it in every group of dimensions.

    Args:
        draw: Returns so many points from the target, shape (N, D).
        groups: Slices of the dimensions.
        random: Chooses the legs that are compared.

    Attributes:
        rounds: How often the whole target has been passed. Then it is searched again.
    """

    def __init__(
        self, draw: Callable[[int], Array], groups: Sequence[slice], random: np.random.Generator
    ) -> None:
        self._groups, self._random, self.rounds = groups, random, 0
        self._draws = np.ascontiguousarray(draw(_DRAWS).T, np.float32)
        self._alive = np.ones(self._draws.shape[1], bool)
        self._halves = 0.5 * (self._draws**2).sum(axis=0)

    @property
    def left(self) -> float:
        """The share of the target that this round has not passed."""
        return np.count_nonzero(self._alive) / len(self._alive)

    def look(self, start: Array, end: Array) -> None:
        """Delete what a straight move finds."""
        start, move = start.astype(np.float32), (end - start).astype(np.float32)
        reach = math.sqrt(len(self._groups)) + math.sqrt(move @ move)
        bound = 0.5 * reach**2 - 0.49999 * (start @ start)  # with room for rounding
        (near,) = np.nonzero((self._halves - start @ self._draws < bound) & self._alive)
        entries = self._entries(self._draws[:, near] - start[:, None], move[None])
        self._alive[near[entries[0] <= 1.0]] = False

    def next_goal(self, position: Array, cost: Callable[[Array], Array], turn: float) -> Array:
        """Return the end of the best leg from `position`.

        Args:
            position: Shape (D,).
            cost: Gives the time that each of some moves takes, from shape (N, D) to (N,).
            turn: The time that any leg takes on top.
        """
        if np.count_nonzero(self._alive) < min(_LAST, len(self._alive)):
            self._alive[:] = True
            self.rounds += 1
        judges = np.flatnonzero(self._alive)[:_JUDGES]
        offsets = self._draws.take(judges, axis=1) - position.astype(np.float32)[:, None]
        best = self._best(offsets, self._aims(offsets), cost, turn)
        others = offsets[:, self._random.integers(len(judges), size=(2, _AIMS))]
        aside = (others[:, 0] - others[:, 1]).T  # along the target's own axes
        aside *= _SCATTER * np.linalg.norm(best) / np.maximum(_norms(aside), 1e-6)
        aside[0] = 0.0
        return position + self._best(offsets, _REACH * (best + aside), cost, turn)

    def _aims(self, offsets: Array) -> Array:
        """Return moves, (A, D), past draws or their clusters' middles, near ones most often."""
        chances = np.cumsum(1.0 / (1.0 + np.einsum("dn,dn->n", offsets, offsets)))
        chosen = chances.searchsorted(chances[-1] * self._random.random(_AIMS, np.float32))
        moves = offsets[:, chosen].T
        # In many dimensions a draw lies far out, and the middle of its neighbours finds more.
        few = offsets[:, :512]
        gaps = (few**2).sum(axis=0) - 2.0 * moves @ few + _norms(moves) ** 2
        near = (gaps < np.linspace(0.0, _NEAR, _AIMS)[:, None]).astype(np.float32)
        moves = (moves + near @ few.T) / (1.0 + near.sum(axis=1, keepdims=True))
        lengths = np.maximum(_norms(moves), 1e-6)
        return moves * (np.maximum(lengths, 1.0) + 1.0) / lengths

    def _best(
        self, offsets: Array, moves: Array, cost: Callable[[Array], Array], turn: float
    ) -> Array:
        """Return the first part of one of `moves` that finds the most for its time."""
        moves = moves.astype(np.float32)
        entries = self._entries(offsets, moves).ravel()
        (hits,) = np.nonzero(entries <= 1.0)
        pieces = np.minimum(entries[hits] * _PIECES, _PIECES - 1).astype(int)
        found = np.bincount(hits // offsets.shape[1] * _PIECES + pieces, None, _AIMS * _PIECES)
        shares = np.arange(1, _PIECES + 1) / _PIECES
        rates = found.reshape(-1, _PIECES).cumsum(axis=1) / (turn + np.outer(cost(moves), shares))
        leg, piece = divmod(int(rates.argmax()), _PIECES)
        return shares[piece] * moves[leg]

    def _entries(self, offsets: Array, moves: Array) -> Array:
        """Return at which share of each move, (A, D), each draw is first found: (A, N), or inf."""
        first = np.zeros((len(moves), offsets.shape[1]), np.float32)
        last = np.full_like(first, np.inf)
        for group in self._groups:
            sizes = np.maximum(_norms(moves[:, group]) ** 2, 1e-12)
            nearest = (moves[:, group] / sizes) @ offsets[group]
            room = nearest**2
            room -= (np.einsum("dn,dn->n", offsets[group], offsets[group]) - 1.0) / sizes
            half = np.copysign(np.sqrt(np.abs(room)), room)  # a miss gives an empty stretch
            np.maximum(first, nearest - half, out=first)
            np.minimum(last, nearest + half, out=last)
        return np.where(first > last, np.float32(np.inf), first)


def _norms(rows: Array) -> Array:
    return np.sqrt(np.einsum("nd,nd->n", rows, rows))[:, None]


class Search:
    """Steer a point so that it comes within `tolerance` of a hidden one as soon as it can.

    It counts only the positions that it is told. When it has passed nearly all of the target, it
    begins again. Memory does not grow with the run.

    Args:
        mixture: Where the hidden point may be.
        tolerance: The distance at which it is found. One for each dimension gives an ellipsoid.
        seed: The same seed and positions give the same directions.

    Raises:
        InputError: If the tolerance is not positive.
    """

    def __init__(self, mixture: GaussianMixture, tolerance: ArrayLike, seed: Seed = 0) -> None:
        units = finite_array("tolerance", tolerance)
        if units.shape not in ((), (mixture.dimension,)) or not units.min() > 0.0:
            raise InputError(f"tolerance must be one positive number, or {mixture.dimension}")
        random, self._center = generator(seed), mixture.moments()[0]
        self._units = units = np.broadcast_to(units, self._center.shape).copy()
        self._belief = Belief(
            lambda count: (mixture.sample(count, random) - self._center) / units,
            [slice(None)],
            random,
        )
        self._looked: Array | None = None
        self._goal = self._heading = np.zeros(len(units))

    def step(self, position: ArrayLike, dt: float) -> Array:
        """Note that the point has come to `position`, shape (D,). Return the unit direction to go.

        The way from the last position counts as straight. A find takes no time, so `dt` is unused.

        Raises:
            InputError: If the position is not D finite numbers, or `dt` is negative or not finite.
        """
        point = (checked_point(position, dt, len(self._units)) - self._center) / self._units
        if self._looked is None:
            self._looked = point
        ahead = self._goal - point
        arrived = ahead @ self._heading <= 0.0
        if arrived or math.dist(point, self._looked) > _STRIDE:
            self._belief.look(self._looked, point)
            self._looked = point
        if arrived:
            turn = _TURN * float(self._units.min())
            self._goal = self._belief.next_goal(point, self._lengths, turn)
            self._heading = ahead = self._goal - point
        direction = ahead * self._units
        return direction / math.sqrt(direction @ direction)

    def _lengths(self, moves: Array) -> Array:
        return np.linalg.norm(moves * self._units, axis=1)
