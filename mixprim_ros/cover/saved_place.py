"""Let a saved coverage count only where it was saved."""

from mixprim_ros.cover.team.shared_coverage import Coverage, SharedCoverage
from mixprim_ros.errors import InputError
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.maps.sketch import same_building, sketch
from mixprim_ros.util.reason import NO_REASON, Reason


class SavedPlace:
    """Holds a saved coverage back until the robot's frame and map have arrived, and fit it.

    Attributes:
        held: The coverage that is not in use yet.
        refusal: Why it does not belong here, or no reason. Another map may end that.
    """

    def __init__(self, shared: SharedCoverage, *, use_map: bool, in_team: bool) -> None:
        self.held: Coverage | None = None
        self.refusal = NO_REASON
        self._shared, self._use_map, self._in_team = shared, use_map, in_team
        self._frame = ""
        self._map: Grid | None = None
        self._sketch: Grid | None = None

    def set_frame(self, frame: str) -> None:
        """Take the domain's frame. On a map, that of the map counts."""
        if self._use_map:
            frame = "" if self._map is None else self._map.frame or frame
        if frame != self._frame:
            self._frame = frame
            self._check()

    def set_map(self, grid: Grid, frame: str) -> None:
        """Take a map, which lies in `frame` unless it names its own."""
        self._map, self._sketch, self._frame = grid, None, grid.frame or frame
        self._check()

    def mark(self, coverage: Coverage) -> Coverage:
        """Return a coverage with the present frame, and a sketch of the present map."""
        return coverage._replace(frame=self._frame, sketch=self._sketched())

    def restore(self, coverage: Coverage) -> None:
        """Continue from a coverage once it is known to fit, or raise `InputError` if it cannot."""
        self.held = coverage
        self._check()
        if refusal := self.refusal:
            self.held, self.refusal = None, NO_REASON
            raise InputError(refusal)

    def _sketched(self) -> Grid | None:
        if self._sketch is None and self._map is not None:
            self._sketch = sketch(self._map)
        return self._sketch

    def _check(self) -> None:
        if (saved := self.held) is None:
            return
        here = self._sketched()
        if (saved.frame and not self._frame) or (saved.sketch and not here):
            return
        try:
            if saved.frame not in ("", self._frame):
                raise InputError(f"it is in the frame '{saved.frame}', not '{self._frame}'")
            if saved.sketch and here and not same_building(saved.sketch, here):
                raise InputError("it is of another building than the map")
            self._shared.restore(saved, shared=self._in_team)
            self.held, self.refusal = None, NO_REASON
        except InputError as error:
            text = f"the saved coverage is refused, and its file is left as it is: {error}"
            self.refusal = Reason("coverage_mismatch", text)
