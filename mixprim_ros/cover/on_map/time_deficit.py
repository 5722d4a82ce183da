"""The time that each place is owed in the next round.

A round raises every place to a common level L (s): with the target φ (1/m²) and the time spent
so far ρ (s/m²), a place is owed L φ − ρ. The level is such that paying all of it takes one round.
Whatever a round pays too much or too little is in ρ when the next begins. So the deficit grows
more slowly than the time t, and ρ / t converges to φ.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from mixprim_ros.cover.on_map.reachable_target import SPOT_RADIUS, Region
from mixprim_ros.maps import raster
from mixprim_ros.util.types import Array

_WORTH_A_PASS = 0.4  # passes owed
_UNSWEPT = 0.06  # the share of the target that, if never passed, comes before all else
_ONE_SWEEP = 0.85  # the share of the floor on a robot's side, above which all is one sweep
_UNSEEN_WORTH = 3.0  # of a cell that was never passed, over another
_SHORTEST = 5.0  # s that a round lasts at least
_LONGEST = 0.15  # of the time so far, that transits may lengthen a round by


class Demand(NamedTuple):
    """What a round is to do, on a region's cells.

    Attributes:
        worth: How much each cell is worth passing. It is zero where too little is owed.
        seconds: The time to spend in each.
    """

    worth: Array
    seconds: Array


def next_round(
    region: Region, spent: Array, servable: Array, speed: float, transit: float, robots: Array
) -> Demand:
    """Return what is owed.

    Args:
        region: The target.
        spent: The time (s) spent so far in each of its cells.
        servable: True in the cells that can be passed at present.
        speed: The robot's top speed (m/s).
        transit: The time (s) that a round loses between the target's parts. To make that share
            vanish, rounds grow as √(t · transit), and the robot slows down to fill them.
        robots: The (x, y) of all that share the round, shape (N, 2).
    """
    side, total = region.density.resolution, float(spent.sum())
    masses = region.density.values * servable * side**2
    swept = 2.0 * region.reach * speed  # m²/s
    one_pass = side**2 / swept  # s that it leaves in a cell
    sweep = max(region.area / swept, _SHORTEST * len(robots))
    unseen = _unseen(region, spent) & (masses > 0.0)

    worth = np.minimum(masses * sweep / one_pass, 1.0)
    fresh = unseen if region.even else unseen & (worth > _WORTH_A_PASS)
    for part in _sweep_order(region, robots):
        if masses[fresh & part].sum() > _UNSWEPT * masses[part].sum():
            return Demand(worth * (fresh & part), masses * (fresh & part) * sweep)

    duration = sweep + min(1.5 * math.sqrt(total * transit), _LONGEST * total)
    served = _served(spent, region)
    behind = np.maximum(_level(served[masses > 0.0], masses[masses > 0.0], duration) - served, 0.0)
    behind[unseen] = np.maximum(behind[unseen], duration)
    passes = behind * region.height * swept * servable
    wanted = passes > min(_WORTH_A_PASS, 0.5 * passes.max())
    worth = np.minimum(behind * masses / one_pass, 1.0) * np.where(unseen, _UNSEEN_WORTH, 1.0)
    return Demand(worth * wanted, masses * np.minimum(behind, duration) * wanted)


def unswept(region: Region, spent: Array) -> bool:
    """Say whether a notable part of the target was never passed."""
    masses = region.density.values * region.density.resolution**2
    return bool(masses[_unseen(region, spent)].sum() > _UNSWEPT)


def evened(region: Region, spent: Array) -> Array:
    """Return the time (s) in each cell, had it followed the target within every two passes."""
    target = region.density.values
    width = 2 * round(2.0 * region.reach / region.density.resolution) + 1
    return target * raster.blurred(spent, width) / np.maximum(raster.blurred(target, width), 1e-15)


def imbalance(region: Region, spent: Array) -> float:
    """Return the time (s) that was spent in other places than the target asks."""
    masses = region.density.values * region.density.resolution**2
    return 0.5 * float(np.abs(spent - spent.sum() * masses).sum())


def owed_time(region: Region, spent: Array, duration: float) -> Array:
    """Return the time (s) that each cell is owed in a round of `duration` (s)."""
    masses = region.density.values * region.density.resolution**2
    served = evened(region, spent) / np.maximum(masses, 1e-15)
    level = _level(served[masses > 0.0], masses[masses > 0.0], duration)
    return masses * np.maximum(level - served, 0.0)


def set_spots_apart(region: Region, demand: Demand) -> tuple[Demand, Array]:
    """Return the demand without the region's spots, and the time (s) to rest on each of them."""
    worth, seconds, rests = demand.worth.copy(), demand.seconds.copy(), []
    half = round(SPOT_RADIUS / region.density.resolution) + 1
    for cell in np.rint(region.density.to_cells(region.spots)).astype(int):
        square = tuple(slice(max(at - half, 0), at + half + 1) for at in cell)
        rests.append(seconds[square].sum())
        worth[square] = seconds[square] = 0.0
    return Demand(worth, seconds), np.array(rests)


def _unseen(region: Region, spent: Array) -> Array:
    return ~raster.near(spent > 0.0, region.reach / region.density.resolution + 0.5)


def _sweep_order(region: Region, robots: Array) -> list[Array]:
    """Return the parts of the floor to sweep in turn, as masks. The last is all of it.

    What lies behind a gap that the robot only just passes comes after the robots' own side.
    """
    floor = region.density.values > 0.0
    if not region.even:
        return [floor]
    sides, cells = ndimage.label(floor, np.ones((3, 3)))[0], np.argwhere(floor)
    nearest = [np.hypot(*(cells - at).T).argmin() for at in region.density.to_cells(robots)]
    own = np.isin(sides, sides[tuple(cells[nearest].T)])
    return [own, floor] if own.sum() < _ONE_SWEEP * floor.sum() else [floor]


def _served(spent: Array, region: Region) -> Array:
    """Return the level ρ / φ (s) that each cell has, over a square as wide as one pass."""
    side = region.density.resolution
    width = 2 * round(min(region.reach, 0.5) / side) + 1
    target = raster.blurred(region.density.values, width) * side**2
    return raster.blurred(spent, width) / np.maximum(target, 1e-15)


def _level(served: Array, masses: Array, duration: float) -> float:
    """Return the level L (s) at which Σ mass · max(L − served, 0) is `duration` (s)."""
    order = np.argsort(served)
    levels = (duration + np.cumsum((masses * served)[order])) / np.cumsum(
        masses[order], dtype=float
    )
    return float(levels.min(initial=np.finfo(np.float32).max))
