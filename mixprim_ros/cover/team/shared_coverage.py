"""The versions of the shares that make up a coverage.

Each run of each robot is a source, and only it adds to its share. Everyone keeps the newest
version of every share and passes it on. So reports may be lost, doubled or reordered, and members
that can talk end up with the same coverage.
"""

import secrets
from collections.abc import Container
from typing import NamedTuple

from mixprim_ros.cover.strategy import OWN, Strategy
from mixprim_ros.cover.team.message import MAX_COUNT, Share
from mixprim_ros.errors import InputError
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.util.size_limits import MAX_TEAM_SOURCES


class Coverage(NamedTuple):
    """All that a controller has covered, for saving. The first share is its own.

    `frame` and `sketch`, that of the map, say where it was, if that is known. `progress` is what
    the strategy needs to resume its job.
    """

    signature: str
    epoch: int
    shares: tuple[Share, ...]
    frame: str = ""
    sketch: Grid | None = None
    progress: bytes = b""


class SharedCoverage:
    """Says which shares a strategy takes, and which it hands out.

    Attributes:
        source: This run's number.
        epoch: Counts resets. A higher one wipes the coverage, so that a reset reaches everyone.
        sequence: The version of the own share. Whoever records a visit raises it.
    """

    def __init__(self, strategy: Strategy) -> None:
        self.source = 1 + secrets.randbelow(MAX_COUNT - 1)
        self.epoch = self.sequence = 0
        self._strategy = strategy
        self._sequences: dict[int, int] = {}
        self._turn = 0

    def reset(self, epoch: int) -> None:
        """Forget every share, and begin `epoch`."""
        for source in (OWN, *self._sequences):
            self._strategy.drop(source)
        self._sequences.clear()
        self.epoch, self.sequence = epoch % MAX_COUNT, self.sequence + 1

    def take(self, share: Share, active: Container[int] = ()) -> None:
        """Keep a share if it is news. Past the limit, the shortest run that is not `active` goes.

        Raises:
            InputError: If the strategy cannot use it.
        """
        known = self._sequences
        if share.source == self.source or share.sequence <= known.get(share.source, -1):
            return
        self._strategy.merge(share.source, share.values)
        known[share.source] = share.sequence
        if len(known) > MAX_TEAM_SOURCES:
            least = min(known, key=lambda source: (source in active, known[source], source))
            self._strategy.drop(least)
            del known[least]

    def next_shares(self) -> tuple[Share, ...]:
        """Return the own share, and each of the others in turn."""
        if not self._sequences:
            return (self._own(),)
        self._turn += 1
        return (self._own(), self._other(list(self._sequences)[self._turn % len(self._sequences)]))

    def coverage(self, signature: str) -> Coverage:
        """Return a copy of every share."""
        shares = (self._own(), *map(self._other, self._sequences))
        return Coverage(signature, self.epoch, shares, progress=self._strategy.progress())

    def restore(self, coverage: Coverage, *, shared: bool) -> None:
        """Replace the coverage with a saved one.

        If it was `shared`, teammates still hold the old run's share, so it keeps its number.

        Raises:
            InputError: If the strategy cannot use it. The coverage is empty then.
        """
        self.reset(coverage.epoch)
        try:
            for index, share in enumerate(coverage.shares):
                if index == 0 and not shared:
                    self._strategy.merge(OWN, share.values)
                else:
                    self.take(share)
            if coverage.progress:
                self._strategy.resume(coverage.progress)
        except InputError:
            self.reset(0)
            raise

    def _own(self) -> Share:
        return Share(self.source, self.sequence, self._strategy.export(OWN))

    def _other(self, source: int) -> Share:
        return Share(source, self._sequences[source], self._strategy.export(source))
