"""Did the robot do its job?"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from mixprim_ros.analysis.expectations import Expectations, Run
from mixprim_ros.analysis.limit_checks import Check, check_limits
from mixprim_ros.analysis.message_timing import Timing, timing_of

if TYPE_CHECKING:
    from mixprim_ros.analysis.coverage import Coverage
    from mixprim_ros.analysis.job_progress import JobProgress
    from mixprim_ros.analysis.tracking import Tracking

__all__ = ["Analysis", "Expectations", "Run", "analyze"]


@dataclass(frozen=True, eq=False)
class Analysis:
    """A run held against its job. In a team, timing and tracking are the first robot's."""

    run: Run
    expected: Expectations
    poses: Timing | None
    commands: Timing | None
    checks: list[Check]
    coverage: "Coverage | None"
    tracking: "Tracking | None"
    progress: "JobProgress | None" = None

    @property
    def start(self) -> float:
        """The time (s) of the first pose, from which reports count."""
        return float(min(robot.motion.times[0] for robot in self.run.robots))


def analyze(run: Run, expected: Expectations) -> Analysis:
    """Measure a run's timing and limits and, as far as the job says, its coverage and tracking.

    Raises:
        InputError: If the job does not fit the run.
    """
    first, coverage, tracking, progress = run.robots[0], None, None, None
    if expected.parameters and expected.parameters.job in ("explore", "search"):
        from mixprim_ros.analysis.job_progress import measure_progress

        progress = measure_progress(run, expected, expected.parameters)
    elif expected.parameters or expected.map is not None:
        from mixprim_ros.analysis.coverage import measure_coverage

        coverage = measure_coverage(run.robots, expected)
    if expected.model:
        from mixprim_ros.analysis.tracking import compare_with_model

        tracking = compare_with_model(first, expected.model)
    timings = timing_of(first.motion), timing_of(first.commands)
    checks = check_limits(run.robots, expected)
    return Analysis(run, expected, *timings, checks, coverage, tracking, progress)
