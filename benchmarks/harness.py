"""What the benchmarks share: data, timing and tables."""

import os
import statistics
import time
import tracemalloc
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("MIXPRIM_DATA", ROOT.parent / "shared" / "data"))


def cpu_seconds(*calls: Callable[[], object], rounds: int = 5, least: float = 0.1) -> list[float]:
    """Return each call's median CPU time, over interleaved rounds of at least `least` seconds."""
    times: list[list[float]] = [[] for _ in calls]
    counts = [max(1, round(least / max(_time(call, 1), 1e-6))) for call in calls]
    for _ in range(rounds):
        for index, call in enumerate(calls):
            times[index].append(_time(call, counts[index]))
            counts[index] = max(1, round(least / max(times[index][-1], 1e-7)))
    return [statistics.median(each) for each in times]


def peak_bytes(call: Callable[[], object]) -> int:
    """Return the most memory that Python and NumPy hold for `call` at one time."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def duration_text(seconds: float) -> str:
    """Return a time with three digits and a fitting unit."""
    for unit, size in (("s", 1.0), ("ms", 1e-3)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"


def ratio_text(ratio: float) -> str:
    """Return a ratio of two times with two digits, which is all that repeats."""
    rounded = float(f"{ratio:.2g}")
    return f"{rounded:,.0f}×" if rounded >= 10.0 else f"{rounded:.1f}×"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is measured."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def _time(call: Callable[[], object], count: int) -> float:
    start = time.process_time()
    for _ in range(count):
        call()
    return (time.process_time() - start) / count
