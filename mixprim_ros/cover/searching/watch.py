"""One run of a search: when it looks, how far it has come, and how it ends."""

import math

import numpy as np

from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.cover.searching.belief import LEAST_BELIEF, Belief
from mixprim_ros.cover.searching.stations import Stations
from mixprim_ros.cover.strategy import Ending
from mixprim_ros.robot.state import BaseState
from mixprim_ros.util.reason import Reason

_STRIDE = 0.08  # of the sensor's radius that a robot drives between two looks
_LONGEST_LOOK = 0.25  # s
_PATIENCE = 60.0  # s without headway, beyond the time to cross the stations four times
_HEADWAY = 0.01  # of the belief that is left, at most
_NOTABLE = 0.005  # of the target


class Watch:
    """Follows a search on a `belief`, which outlives it."""

    def __init__(self, parameters: ControllerParameters, belief: Belief) -> None:
        self._parameters, self._belief = parameters, belief
        self._unlooked, self._looked_from = 0.0, (math.inf, 0.0, 0.0)
        self._patience, self._headway = math.inf, _HEADWAY
        self._waited, self._mark, self._begun = 0.0, math.inf, False
        belief.pause()

    def place(self, stations: Stations) -> None:
        """Go on with these stations, and their prior."""
        self._belief.place(stations.prior)
        crossing = float(np.ptp(stations.points, axis=0).sum()) / self._parameters.robot.max_speed
        self._patience = _PATIENCE + 2.0 * self._parameters.scan.memory + 4.0 * crossing
        self._headway = min(
            _HEADWAY, 0.1 * self._belief.rate * self._patience / len(stations.points)
        )

    def seconds_to_look(self, state: BaseState) -> float:
        """Take a tick. Return the time that a look from here is to stand for, or zero for none."""
        belief, stride = self._belief, _STRIDE * self._parameters.robot.sensor_radius
        belief.begin()
        self._unlooked, self._waited = self._unlooked + state.dt, self._waited + state.dt
        if not 1.0 - self._headway < belief.left / self._mark < 1.0 + self._headway:
            self._waited, self._mark = 0.0, max(belief.left, 1e-300)
        self._begun = True
        if self._unlooked < _LONGEST_LOOK and math.dist(state.position, self._looked_from) < stride:
            return 0.0
        seconds, self._unlooked, self._looked_from = self._unlooked, 0.0, state.position
        return seconds

    def ending(self) -> Ending | None:
        """Return how the search has ended, if it has."""
        belief = self._belief
        if belief.found is not None:
            place = ", ".join(f"{each:.2f}" for each in belief.found[: self._parameters.dimension])
            return Ending("succeeded", Reason("found", f"the thing was detected at ({place})"))
        if belief.prior is None or not self._begun:
            return None
        hidden = belief.prior.hidden
        unseen = f". It could not see {hidden:.1%} of the target" if hidden >= _NOTABLE else ""
        if belief.left < LEAST_BELIEF:
            text = f"nothing was detected, and under {LEAST_BELIEF:.1%} of the belief is left"
            return Ending("succeeded", Reason("not_found", text + unseen))
        if self._waited > self._patience:
            text = (
                f"nothing was detected, and it cannot see the last {belief.left:.1%} of the belief"
            )
            return Ending("aborted", Reason("search_blocked", text + unseen))
        return None

    def status_values(self) -> dict[str, float]:
        """Return `progress`, `belief_left`, and the place of a detection."""
        left, found = self._belief.left, self._belief.found
        place = dict(zip(("found_x", "found_y", "found_z"), found or (), strict=False))
        return {"progress": max(1.0 - left, 0.0), "belief_left": left} | place
