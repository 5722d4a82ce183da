"""One robot's view of its team."""

import math

from mixprim_ros.cover.parameters import TeamParameters
from mixprim_ros.cover.safety.separation import REPORT_PERIOD
from mixprim_ros.cover.team.message import Report, decode, encode
from mixprim_ros.cover.team.pieces import Pieces
from mixprim_ros.cover.team.shared_coverage import SharedCoverage
from mixprim_ros.errors import InputError
from mixprim_ros.robot.state import Teammate
from mixprim_ros.util.size_limits import MAX_TEAM_SOURCES


class Membership:
    """Writes this robot's reports, and keeps what the others' say.

    Attributes:
        teammates: The members that were heard within `team.timeout` and know where they are.
    """

    def __init__(
        self, team: TeamParameters, name: str, coverage: SharedCoverage, pieces: Pieces | None
    ) -> None:
        self._pieces = pieces
        self.teammates: list[Teammate] = []
        self._team, self._name, self._coverage = team, name[:200], coverage
        self._members: dict[int, tuple[float, Report]] = {}
        self._serial = 0
        self._reported = self._shared = -math.inf

    @property
    def names(self) -> list[str]:
        """The names of the other members that were heard within `team.timeout`."""
        return sorted(report.name for _, report in self._members.values())

    def due(self, now: float) -> bool:
        """Say whether it is time for the next report."""
        return not 0.0 <= now - self._reported < 0.9 * REPORT_PERIOD

    def report(
        self, now: float, signature: str, motion: Teammate | None, share_period: float
    ) -> bytes:
        """Return the next report. It carries shares once in `share_period` seconds."""
        self._expire(now)
        self._serial += 1
        self._reported = now
        sharing = not 0.0 <= now - self._shared < 0.9 * share_period
        self._shared = now if sharing else self._shared
        coverage = self._coverage
        head = (
            self._team.name,
            self._name,
            signature,
            coverage.source,
            self._serial,
            coverage.epoch,
        )
        shares = coverage.next_shares() if sharing else ()
        piece = self._pieces.next() if self._pieces and motion and not sharing else b""
        return encode(Report(*head, motion, shares, piece), self._team.separation)

    def hear(self, data: bytes, now: float, signature: str) -> None:
        """Take a report. Its own and those of other teams are ignored.

        A member with another domain or basis adds no coverage, but is still kept clear of if it
        is in the same frame: a signature names the frame before its first semicolon.

        Raises:
            InputError: If the report is malformed, or its signature is another.
        """
        report, coverage = decode(data, now), self._coverage
        if report.team != self._team.name or report.source == coverage.source:
            return
        if report.signature.partition(";")[0] == signature.partition(";")[0]:
            self._note(report, now)
        if report.signature != signature:
            raise InputError(
                f"teammate '{report.name}' is not mixed in: it has {report.signature}, "
                f"and this robot has {signature}"
            )
        if report.epoch > coverage.epoch:
            coverage.reset(report.epoch)
        if report.epoch == coverage.epoch:
            for share in report.shares:
                coverage.take(share, self._members)
            if self._pieces and (whole := self._pieces.hear(report.source, report.piece)):
                coverage.take(whole, self._members)

    def _note(self, report: Report, now: float) -> None:
        _, last = self._members.get(report.source, (now, None))
        if last is None and len(self._members) >= MAX_TEAM_SOURCES:
            raise InputError(f"a team has at most {MAX_TEAM_SOURCES} members")
        if last is None or report.serial > last.serial:
            motion = report.motion or (last and last.motion)
            self._members[report.source] = (now, report._replace(motion=motion, shares=()))
            self._list_teammates()

    def _expire(self, now: float) -> None:
        self._members = {
            source: (heard, report)
            for source, (heard, report) in self._members.items()
            if abs(now - heard) <= self._team.timeout
        }
        self._list_teammates()

    def _list_teammates(self) -> None:
        self.teammates = [report.motion for _, report in self._members.values() if report.motion]
