"""A short order in which to visit stops: the travelling-salesman problem."""

import numpy as np

from mixprim_ros.util.types import Array

_LONGEST_RUN = 6  # stops that one move carries elsewhere
_GAIN = 1e-3  # the least saving that counts, well above rounding


def short_order(distances: Array, closed: bool = False) -> Array:
    """Return an order of all stops that begins with stop 0, and ends there too if `closed`.

    It starts from the nearest-neighbour order, and reverses or moves runs of stops while that
    shortens it (2-opt and Or-opt).
    """
    distances = np.pad(distances, (0, 1))  # a last stop at no distance leaves the end open
    if closed:
        distances[-1] = distances[:, -1] = distances[0]
    order = _nearest_first(distances)
    legs, unsettled = distances[order[:-1], order[1:]], set(order.tolist())
    while unsettled:
        place = int(np.argmax(order == unsettled.pop()))
        if place == len(legs):
            continue
        better = _reversal(distances, order, legs, place) or _shift(distances, order, legs, place)
        if better:
            order, touched = better
            unsettled.update(touched.tolist())
            legs = distances[order[:-1], order[1:]]
    return np.append(order[:-1], 0) if closed else order[:-1]


def _nearest_first(distances: Array) -> Array:
    count = len(distances) - 1
    order, barred = np.arange(count + 1), np.zeros(count)
    for place in range(1, count):
        barred[order[place - 1]] = np.inf
        order[place] = np.argmin(distances[order[place - 1], :count] + barred)
    return order


def _reversal(
    distances: Array, order: Array, legs: Array, place: int
) -> tuple[Array, Array] | None:
    """Return a shorter order with a run beside `place` reversed, and the stops with new legs."""
    for leg in range(max(place - 1, 0), place + 1):
        gains = legs[leg] + legs - distances[order[leg]][order[:-1]]
        gains -= distances[order[leg + 1]][order[1:]]
        gains[leg] = 0.0
        if gains.max() > _GAIN:
            first, last = sorted((leg, int(gains.argmax())))
            runs = [order[: first + 1], order[last:first:-1], order[last + 1 :]]
            return np.concatenate(runs), order[[first, first + 1, last, last + 1]]
    return None


def _shift(distances: Array, order: Array, legs: Array, first: int) -> tuple[Array, Array] | None:
    """Return a shorter order with a run from `first` on moved, and the stops with new legs."""
    to_first = distances[order[first]][order]
    for last in range(first, min(first + _LONGEST_RUN, len(legs)) if first else 0):
        saved = legs + (legs[first - 1] + legs[last] - distances[order[first - 1], order[last + 1]])
        to_last = distances[order[last]][order]
        for way, (enter, leave) in ((1, (to_first, to_last)), (-1, (to_last, to_first))):
            gains = saved - enter[:-1] - leave[1:]
            gains[first - 1 : last + 1] = 0.0
            if gains.max() > _GAIN:
                leg, run = int(gains.argmax()), order[first : last + 1]
                rest = np.concatenate([order[:first], order[last + 1 :]])
                moved = np.insert(rest, leg + 1 - (len(run) if leg > last else 0), run[::way])
                return moved, order[[first - 1, first, last, last + 1, leg, leg + 1]]
    return None
