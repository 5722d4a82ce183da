"""An analysis as figures: for JSON, for the terminal and for the page's table."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mixprim_ros.analysis.analyze import Analysis
from mixprim_ros.analysis.limit_checks import Check
from mixprim_ros.analysis.message_timing import Timing
from mixprim_ros.util.notices import printable
from mixprim_ros.util.types import Array

if TYPE_CHECKING:
    from mixprim_ros.analysis.coverage import Coverage
    from mixprim_ros.analysis.tracking import Tracking

Figures = dict[str, Any]
_MOST_LISTED = 100
_WHOLE_FLOOR = 0.95  # less of it deserves a look
_CUT_OFF = 0.5  # m² that do
_ROWS = (
    ("topic", "Topic", "{}"),
    ("frame", "Frame", "{}"),
    ("poses", "Poses", "{:,}"),
    ("duration", "Duration", "{:.1f} s"),
    ("path_length", "Path length", "{length}"),
    ("running_time", "Time running", "{:.1f} s"),
    ("ergodic_metric", "Ergodic metric", "{:.3g}"),
    ("published_metric", "Metric as published", "{:.3g}"),
    ("floor_area", "Floor", "{:.1f} m²"),
    ("floor_known", "Floor known", "{:.1%}"),
    ("known_area", "Known free area", "{:.1f} m²"),
    ("time_to_most_known", "95% of that area known after", "{:.1f} s"),
    ("belief_left", "Belief left", "{:.2%}"),
    ("mean_time_to_find", "Mean time to find, within this run", "{:.1f} s"),
    ("floor_covered", "Floor covered", "{:.1%}"),
    ("unreachable_area", "Free area cut off", "{:.1f} m²"),
    ("target_covered", "Target covered", "{:.1%}"),
    ("target_reached", "Target reached", "{:.1%}"),
    ("time_on_target", "Time spent as the target asks", "{:.0%}"),
    ("motion_start", "Motion starts at", "{:.2f} s"),
    ("motion_duration", "Motion takes", "{:.2f} s"),
    ("rms_error", "Error from the mean, RMS", "{:.3g}{unit}"),
    ("max_error", "Error from the mean, largest", "{:.3g}{unit}"),
    ("reference_rms_error", "Error from the reference, RMS", "{:.3g}{unit}"),
    ("share_in_band", "Inside the 95% band", "{:.1%}"),
    ("pose_rate", "Pose rate", "{:.1f} Hz"),
    ("pose_gap_count", "Pose gaps", "{:,}"),
    ("longest_pose_period", "Longest wait for a pose", "{:.3f} s"),
    ("command_topic", "Command topic", "{}"),
    ("command_rate", "Command rate", "{:.1f} Hz"),
    ("command_jitter", "Command jitter", "{milliseconds}"),
    ("command_gap_count", "Command gaps", "{:,}"),
    ("top_speed", "Top speed", "{:.3g} m/s"),
    ("limits_broken", "Limits broken", "{}"),
)


def figures(analysis: Analysis) -> Figures:
    """Return the figures in SI units, with times counted from the first pose."""
    robots, start = analysis.run.robots, analysis.start
    motions, first = [robot.motion for robot in robots], robots[0]
    steps = [np.diff(motion.values[:, :3], axis=0) for motion in motions if motion.is_cartesian]
    limited = [check for check in analysis.checks if math.isfinite(check.limit)]
    speeds = [check.worst for check in analysis.checks if check.name.split(": ")[-1] == "speed"]
    result: Figures = {
        "bag": analysis.run.name,
        "topic": ", ".join(motion.topic for motion in motions),
        "frame": first.motion.frame,
        "poses": sum(len(motion.times) for motion in motions),
        "duration": float(max(motion.times[-1] for motion in motions) - start),
        "path_length": float(np.linalg.norm(np.vstack(steps), axis=1).sum()) if steps else None,
        "top_speed": max(speeds, default=None),
    }
    if analysis.coverage:
        result |= _coverage(analysis.coverage)
    notes = [*analysis.run.notes]
    if progress := analysis.progress:
        name = "known_area_over_time" if progress.job == "explore" else "belief_left_over_time"
        rows = np.unique(np.linspace(0, len(progress.times) - 1, _MOST_LISTED).astype(int))
        series = np.column_stack([progress.times - start, progress.values])[rows]
        result |= progress.figures | {name: series.tolist()}
        notes += filter(None, [progress.note])
    if (
        first.metric
        and not progress
        and math.isfinite(published := float(first.metric.values[-1, 0]))
    ):
        result["published_metric"] = published
    if analysis.tracking:
        result |= _tracking(analysis.tracking, start)
    result |= _timing("pose", analysis.poses, start)
    if first.commands:
        result |= {"command_topic": first.commands.topic, "commands": len(first.commands.times)}
        result |= _timing("command", analysis.commands, start)
    if limited:
        result["limits_broken"] = sum(bool(check.broken.any()) for check in limited)
        result["limits"] = [_limit(check, start) for check in limited]
    return result | {"findings": list(_findings(result, analysis)), "notes": notes}


def table(results: Sequence[Figures]) -> list[tuple[str, list[str]]]:
    """Return a label, and each run's value as text, for every figure that some run has."""
    rows = [(label, [_cell(each, key, form) for each in results]) for key, label, form in _ROWS]
    return [(label, cells) for label, cells in rows if any(cells)]


def summary_text(results: Sequence[Figures]) -> str:
    """Return the figures side by side, then what went wrong."""
    rows = [("", [each["bag"] for each in results]), *table(results)]
    cells = [[label, *map(printable, values)] for label, values in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
    for each in results:
        prefix = f"{each['bag']}: " if len(results) > 1 else ""
        lines += [printable(f"! {prefix}{finding}") for finding in each["findings"]]
    return "\n".join(lines)


def _cell(result: Figures, key: str, form: str) -> str:
    value = result.get(key)
    if value is None or value == "" or (key == "target_reached" and "target_covered" in result):
        return ""
    if form == "{length}":
        return f"{value:.1f} m" if value >= 10.0 else f"{value:.3g} m"
    if form == "{milliseconds}":
        return f"{1e3 * value:.2f} ms"
    return form.format(value, unit="" if result["path_length"] is None else " m")


def _timing(kind: str, timing: Timing | None, start: float) -> Figures:
    if timing is None:
        return {}
    longest = timing.gaps[np.sort(np.argsort(-timing.gaps[:, 1])[:_MOST_LISTED])]
    return {
        f"{kind}_rate": timing.rate,
        f"{kind}_jitter": timing.jitter,
        f"longest_{kind}_period": timing.longest,
        f"{kind}_gap_count": len(timing.gaps),
        f"{kind}_gaps": [{"time": at - start, "duration": gap} for at, gap in longest.tolist()],
    }


def _coverage(coverage: "Coverage") -> Figures:
    return {
        "ergodic_metric": float(coverage.metrics[-1]),
        "running_time": coverage.running_time,
        **({} if coverage.share_covered is None else {"share_covered": coverage.share_covered}),
        "target_reached": coverage.target_reached,
        "time_on_target": coverage.time_on_target,
        "missed": [place._asdict() for place in coverage.missed[:_MOST_LISTED]],
        **_floor(coverage),
    }


def _floor(coverage: "Coverage") -> Figures:
    if (floor := coverage.floor) is None:
        return {}
    return {
        "floor_area": floor.area,
        "floor_covered": floor.share,
        "target_covered": coverage.target_covered,
        "unreachable_area": floor.unreachable_area,
        "floor_missed": [patch._asdict() for patch in floor.missed],
        "cut_off": [patch._asdict() for patch in floor.cut_off],
    }


def _tracking(tracking: "Tracking", start: float) -> Figures:
    begin, duration = tracking.start - start, tracking.duration
    exits = sorted(sorted(tracking.excursions(), key=lambda each: -each[3])[:_MOST_LISTED])
    played = tracking.reference_errors
    return {
        "motion_start": begin,
        "motion_duration": duration,
        "dimensions": list(tracking.names),
        "rms_error": _rms(tracking.errors),
        "max_error": float(tracking.errors.max()),
        **({} if played is None else {"reference_rms_error": _rms(played)}),
        "share_in_band": float(1.0 - tracking.outside.any(axis=1).mean()),
        "left_band": [
            {
                "time": [begin + first * duration, begin + last * duration],
                "phase": [first, last],
                "dimension": name,
                "excess": excess,
            }
            for first, last, name, excess in exits
        ],
    }


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _limit(check: Check, start: float) -> Figures:
    breaches = check.breaches - start
    return {
        "name": check.name,
        "unit": check.unit,
        "limit": check.limit,
        "worst": check.worst,
        "times_broken": len(breaches),
        "breaches": breaches[:_MOST_LISTED].tolist(),
    }


def _even(analysis: Analysis) -> bool:
    """Say whether the job was to cover all of a map's floor alike."""
    expected, parameters = analysis.expected, analysis.expected.parameters
    uniform = expected.target is None and (not parameters or parameters.target.kind == "uniform")
    return expected.map is not None and (uniform or bool(parameters and parameters.job == "sweep"))


def _floor_findings(result: Figures, analysis: Analysis) -> Iterator[str]:
    def largest(key: str) -> str:
        return "the largest part, {area:.3g} m², lies around ({x:.2f}, {y:.2f}).".format(
            **result[key][0]
        )

    if result.get("floor_known", 1.0) < _WHOLE_FLOOR:
        yield f"{1.0 - result['floor_known']:.0%} of the floor is still unknown."
    if _even(analysis) and result.get("floor_covered", 1.0) < _WHOLE_FLOOR:
        missed = 1.0 - result["floor_covered"]
        yield f"{missed:.0%} of the floor was missed; {largest('floor_missed')}"
    elif result.get("target_covered", 1.0) < 0.9 <= result.get("target_reached", 0.0):
        yield f"{1.0 - result['target_covered']:.0%} of the target was never in line of sight."
    if result.get("unreachable_area", 0.0) >= _CUT_OFF:
        yield f"{result['unreachable_area']:.1f} m² of free space is cut off; {largest('cut_off')}"


def _findings(result: Figures, analysis: Analysis) -> Iterator[str]:
    """Yield a sentence for each thing that deserves a look."""
    for limit in result.get("limits", ()):
        if limit["times_broken"]:
            yield (
                f"Limit broken {limit['times_broken']} time(s), first at "
                f"{limit['breaches'][0][0]:.1f} s: {limit['name']} reached {limit['worst']:.3g} "
                f"{limit['unit']}, against {limit['limit']:g}."
            )
    if exits := result.get("left_band"):
        worst = max(exits, key=lambda each: each["excess"])
        yield (
            f"The motion left the band {len(exits)} time(s), furthest from {worst['time'][0]:.2f} "
            f"to {worst['time'][1]:.2f} s: {worst['dimension']}, by {worst['excess']:.3g}."
        )
    yield from _floor_findings(result, analysis)
    if result.get("target_reached", 1.0) < 0.9 and result["missed"] and not _even(analysis):
        worst = result["missed"][0]
        yield (
            f"{1.0 - result['target_reached']:.0%} of the target was missed; the largest part, "
            f"{worst['target_share']:.0%}, lies around ({worst['x']:.2f}, {worst['y']:.2f})."
        )
    timeout = analysis.expected.parameters.pose.timeout if analysis.expected.parameters else 0.5
    if long := [gap for gap in result.get("pose_gaps", ()) if gap["duration"] > timeout]:
        worst = max(long, key=lambda gap: gap["duration"])
        yield (
            f"Poses paused for over {timeout:g} s {len(long)} time(s), longest for "
            f"{worst['duration']:.2f} s at {worst['time']:.1f} s."
        )
    ours, theirs = result.get("ergodic_metric"), result.get("published_metric")
    if ours is not None and theirs is not None and not math.isclose(ours, theirs, rel_tol=0.05):
        yield (
            "The controller published another metric. It may have started before the recording, "
            "been reset, had teammates, a fading memory or another target."
        )
