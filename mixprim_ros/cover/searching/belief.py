"""Where the thing may still be: the target, lowered wherever a team has looked in vain."""

import math
import zlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mixprim_ros.cover.ergodic.targets import GaussianTarget, GridTarget, Target
from mixprim_ros.cover.searching.looks import Looks
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.util.types import Array, Vector

OWN = 0  # the source of this robot's own record, as of its share of the coverage
LEAST_BELIEF = 1e-3  # at which a search ends
_PICTURE_SIDE = 400  # cells, at most


class Prior(NamedTuple):
    """A target on the cells that a robot can see.

    Attributes:
        masses: The chance that the thing is in each cell. They add up to one.
        target: The target's fingerprint.
        hidden: The share of the target that lies in free space, but which the robot cannot see.
    """

    masses: Grid
    target: int
    hidden: float = 0.0


def fingerprint(target: Target) -> int:
    """Return a number that tells targets apart, also between robots and between runs."""
    parts: list[Array] = []
    if isinstance(target, GaussianTarget):
        parts = [target.mixture.weights, target.mixture.means, target.mixture.covariances]
    elif isinstance(target, GridTarget):
        place = np.round([target.grid.resolution, *target.grid.origin], 2)
        parts = [place, target.grid.values]
    return zlib.crc32(b"".join((each.astype("<f4") + 0.0).tobytes() for each in parts))


class Belief:
    """A thing in sight is missed for t seconds with the probability exp(−`rate` × t).

    Doses add up, so each source keeps its own record. Only those of the present target and of the
    latest round count. The records outlive a change of the map.

    Attributes:
        prior: That of the present target, or None while there is no search.
        left: The chance that the thing would have been missed so far.
        found: Where this robot or a teammate has detected it since `begin`, or None.
    """

    def __init__(self, rate: float) -> None:
        self.rate, self.left = rate, 1.0
        self.prior: Prior | None = None
        self.found: Vector | None = None
        self._records: dict[int, Looks] = {}
        self._masses = np.empty(0)
        self._begun = False

    def place(self, prior: Prior | None) -> None:
        """Go on with this prior. Another target's replaces the belief."""
        self.prior = prior
        if prior is not None:
            self._sum_up()

    def pause(self) -> None:
        """Forget a detection, and heed no teammate's until `begin`."""
        self.found, self._begun = None, False
        if OWN in self._records:
            self._records[OWN] = self._records[OWN]._replace(found=None)

    def begin(self) -> None:
        """Take up the search. If nothing is left of the last one, it starts from the prior."""
        if not self._begun and self.left < LEAST_BELIEF:
            own = self._own()
            self._records[OWN] = own.emptied(own.round + 1)
            self._sum_up()
        self._begun = True

    def look(self, cells: Array, seconds: float) -> None:
        """Lower the belief in the prior's cells with these flat indices."""
        dose, doses, masses = (
            self.rate * seconds,
            self._own().doses.values,
            self._masses.take(cells),
        )
        doses.put(cells, doses.take(cells) + dose)
        self._masses.put(cells, masses * math.exp(-dose))
        self.left = max(self.left + math.expm1(-dose) * float(masses.sum()), 0.0)

    def detect(self, place: Vector) -> None:
        """Take a detection. It counts only during a search, and only the first does."""
        if self.prior is not None and self.found is None:
            self.found, self._records[OWN] = place, self._own()._replace(found=place)

    def masses(self) -> Array:
        """Return a copy of what is left of the prior's masses."""
        return self._masses.copy()

    def picture(self) -> Grid | None:
        """Return the belief from above, with 100 where it is highest, or None without a search."""
        if self.prior is None:
            return None
        grid = self.prior.masses
        step = -(-max(grid.values.shape[:2]) // _PICTURE_SIDE)
        values = self._masses.reshape(*grid.values.shape[:2], -1).sum(axis=2)
        for axis in (0, 1) if step > 1 else ():
            values = np.add.reduceat(values, np.arange(0, values.shape[axis], step), axis=axis)
        values = np.rint(values * (100.0 / max(values.max(), 1e-300))).astype(np.int8)
        return replace(grid, values=values, resolution=step * grid.resolution)

    def export(self, source: int) -> Array:
        """Return a source's record, to follow its share of the coverage. It may be empty."""
        return self._records[source].pack() if source in self._records else np.empty(0)

    def merge(self, source: int, values: Array) -> None:
        """Replace a source's record by what `export` gave, or raise `InputError`."""
        self._replace(source, Looks.unpack(values) if len(values) else None)

    def drop(self, source: int) -> None:
        """Forget a source's record."""
        self._replace(source, None)

    def _replace(self, source: int, record: Looks | None) -> None:
        last = self._records.pop(source, None)
        if record is not None:
            self._records[source] = record._replace(found=None) if source == OWN else record
        if self.prior is None or (record is None and last is None):
            return
        self._sum_up()
        news = self._begun and source != OWN and record and record.found != (last and last.found)
        if record and news and record.target == self.prior.target:
            self.found = self.found or record.found

    def _own(self) -> Looks:
        """Return the own record. One of another target is kept until the robot looks again."""
        assert self.prior is not None
        own = self._records.get(OWN)
        if own is None or own.target != self.prior.target:
            cells = replace(self.prior.masses, values=np.zeros(self._masses.shape, np.float32))
            own = self._records[OWN] = Looks(self.prior.target, self._round(), cells)
        return own

    def _round(self) -> int:
        target = self.prior and self.prior.target
        return max(
            (each.round for each in self._records.values() if each.target == target), default=0
        )

    def _sum_up(self) -> None:
        assert self.prior is not None
        cells, round_ = self.prior.masses, self._round()
        total = np.zeros(cells.values.shape, np.float32)
        for source, record in self._records.items():
            if record.target != self.prior.target:
                continue
            doses = record.on(cells) * np.float32(record.round == round_)
            total += doses
            if source == OWN:
                own = record._replace(round=round_, doses=replace(cells, values=doses))
                self._records[OWN] = own
        self._masses = cells.values * np.exp(-total)
        self.left = float(self._masses.sum())
