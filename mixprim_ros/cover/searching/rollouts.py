"""Choose the way that removes the most belief for the time that it takes.

A beam search rolls out many ways over the stations, each with its own copy of the belief. Some
begin here, and some with a journey to a likely place further off.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from mixprim_ros.cover.searching.stations import Patches, Stations
from mixprim_ros.robot.parameters import RobotParameters
from mixprim_ros.util.types import Array

_STEPS = 36  # moves of a roll-out
_DRIVEN = 6  # of them are driven, before the next plan
_BEAMS = 24  # that begin here
_JOURNEYS, _JOURNEY_BEAMS = 5, 4
_FAR = 6.0  # moves: the shortest journey, and the least distance between the ends of two
_RETURN = 2.0  # times its length that a journey counts: the robot will have to come back
_DISCOUNT = 100.0  # moves, after which a find counts 1/e
_TURN = 0.15  # moves that a right angle costs at least
_THEIRS = 0.3  # of its belief counts, where a teammate is nearer
_IDLE = 0.02  # of what a roll-out's moves remove on average: for less, a robot does not stay


class Outset(NamedTuple):
    """How a robot begins.

    Attributes:
        masses: The belief, on the cells of the stations' prior.
        station: Where it is.
        direction: The unit vector along which it moves, or zeros.
        ahead: The points (m) that it passes until then, and the seconds at each: shape (N, D + 1).
        teammates: Where those are, or head for: shape (N, D).
    """

    masses: Array
    station: int
    direction: Array
    ahead: Array
    teammates: Array


class Way(NamedTuple):
    """The station at the end of a `journey`, if any, and those to `pass` then. Neither: stay."""

    journey: int | None
    passed: list[int]


class _Beams(NamedTuple):
    """Roll-outs, with a row for each. `values` is the belief removed, discounted by its time."""

    groups: Array
    stations: Array
    directions: Array
    times: Array
    values: Array
    masses: Array


def choose_way(
    stations: Stations, outset: Outset, robot: RobotParameters, rate: float, open_: Array
) -> Way:
    """Return the best way's beginning, over the stations that are `open_`."""
    patches = _patches(stations, outset, rate)
    lengths = np.where(open_[stations.neighbours], stations.lengths, np.inf)
    steps = stations.lengths[:, 1]
    move = float(np.median(steps[steps < np.inf])) if steps.min() < np.inf else robot.sensor_radius
    lengths[:, 0] = move
    seconds, horizon = lengths / robot.max_speed, _DISCOUNT * move / robot.max_speed
    turn = max(_TURN * move / robot.max_speed, _turning_time(robot))
    beams = _first_beams(stations, patches, outset, open_, (robot.max_speed, rate, move))
    ends, widths = beams.stations, np.append(_BEAMS, np.full(_JOURNEYS, _JOURNEY_BEAMS))
    history = []
    for _ in range(_STEPS):
        nexts, spans = stations.neighbours[beams.stations], seconds[beams.stations]
        offsets = stations.points[nexts] - stations.points[beams.stations, None]
        ways = offsets / np.maximum(np.sqrt(np.square(offsets).sum(axis=2)), 1e-12)[..., None]
        bends = 0.5 * np.square(ways - beams.directions[:, None]).sum(axis=2)
        rows = np.arange(len(nexts))[:, None, None] * len(patches.masses)
        chances = -np.expm1(-rate * spans)
        gains = beams.masses.take(patches.sight[nexts] + rows).sum(axis=2) * chances
        times = beams.times[:, None] + spans + turn * bends
        discounts = np.exp(-times / horizon)
        values = beams.values[:, None] + gains * discounts
        indices = np.where(spans < np.inf, values / (1.0 - discounts), -1.0)
        kept = _best(indices, beams.groups, nexts, widths)
        parents, masses = kept[0], beams.masses[kept[0]]
        seen = patches.sight[nexts[kept]] + np.arange(len(parents))[:, None] * masses.shape[1]
        masses.put(seen, masses.take(seen) * (1.0 - chances[kept])[:, None])
        beams = _Beams(
            beams.groups[parents], nexts[kept], ways[kept], times[kept], values[kept], masses
        )
        history.append((parents, beams.stations))
    best, passed = int(indices[kept].argmax()), []
    here = patches.masses[patches.sight[outset.station]].sum() * -math.expm1(-rate * seconds[0, 0])
    idle = not outset.direction.any() and here < _IDLE * beams.values[best] / _STEPS
    for parents, reached in reversed(history):
        passed.append(int(reached[best]))
        best = int(parents[best])
    while idle and not best and passed and passed[-1] == outset.station:
        passed.pop()  # it would choose the same wait again and again
    passed = [int(ends[best]), *passed[::-1][:_DRIVEN]]
    count = np.append(np.diff(passed) != 0, False).argmin()
    return Way(passed[0] if best else None, passed[1 : 1 + count])


def _turning_time(robot: RobotParameters) -> float:
    """Return about the time (s) that a right angle costs."""
    braking = 0.5 * robot.max_speed / robot.max_acceleration
    if robot.model == "holonomic":
        return braking
    return max(braking, 0.25 * math.pi / robot.max_angular_speed)


def _patches(stations: Stations, outset: Outset, rate: float) -> Patches:
    """Return the belief that will be left when the way begins, and that is this robot's to see."""
    masses, sight = patches = stations.patches(outset.masses)
    for *point, seconds in outset.ahead.tolist():
        nearest = np.square(stations.points - point).sum(axis=1).argmin()
        masses[sight[nearest]] *= math.exp(-rate * seconds)
    if len(outset.teammates):
        robots = np.vstack([stations.points[outset.station], outset.teammates])
        own = np.square(stations.points[:, None] - robots).sum(axis=2).argmin(axis=1) == 0
        factors = np.full(len(masses), _THEIRS, np.float32)
        factors[sight[own]] = 1.0
        masses *= factors
    return patches


def _first_beams(
    stations: Stations, patches: Patches, outset: Outset, open_: Array, pace: tuple[float, ...]
) -> _Beams:
    """Return a beam that begins here, and one at the end of each journey that promises much."""
    (speed, rate, move), links = pace, stations.links.copy()
    links.data[~open_[links.indices]] = np.inf
    distances, parents = csgraph.dijkstra(links, indices=outset.station, return_predecessors=True)
    near = np.where(stations.lengths < np.inf, stations.neighbours, stations.neighbours[:, :1])
    in_sight = patches.masses[patches.sight].sum(axis=1)
    promise = (in_sight + in_sight[near].mean(axis=1)) / (distances + _STEPS * move)
    promise[distances < _FAR * move] = 0.0
    rows = [(0, outset.station, outset.direction, 0.0, 0.0, patches.masses)]
    while len(rows) <= _JOURNEYS and promise.max() > 0.0:
        path = [end := int(promise.argmax())]
        promise[
            np.square(stations.points - stations.points[end]).sum(axis=1) < (_FAR * move) ** 2
        ] = 0.0
        while parents[path[-1]] != outset.station:
            path.append(parents[path[-1]])
        path.reverse()
        masses, value, driven = patches.masses.copy(), 0.0, 0.0
        for station, distance in zip(path, distances[path].tolist(), strict=True):
            seen, chance = patches.sight[station], -math.expm1(-rate * (distance - driven) / speed)
            value += chance * float(masses[seen].sum()) * math.exp(-distance / (_DISCOUNT * move))
            masses[seen] *= 1.0 - chance
            driven = distance
        way = stations.points[end] - stations.points[parents[end]]
        rows.append(
            (len(rows), end, way / np.linalg.norm(way), _RETURN * driven / speed, value, masses)
        )
    return _Beams(*(np.array(each) for each in zip(*rows, strict=True)))


def _best(indices: Array, groups: Array, stations: Array, widths: Array) -> tuple[Array, Array]:
    """Return the (beam, move) of each group's best moves. No two of a group end at one station."""
    order = np.argsort(-indices, axis=None, kind="stable")[: np.count_nonzero(indices >= 0.0)]
    owners = groups[order // indices.shape[1]]
    firsts = np.unique(stations.take(order) * len(widths) + owners, return_index=True)[1]
    firsts = firsts[np.lexsort((firsts, owners[firsts]))]
    owners = owners[firsts]
    ranks = np.arange(len(firsts)) - np.searchsorted(owners, owners)
    return np.divmod(order[firsts[ranks < widths[owners]]], indices.shape[1])
