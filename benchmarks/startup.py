"""How long `mixprim --help` takes, beside importing NumPy."""

import statistics
import subprocess
import sys
import time

from benchmarks.harness import duration_text, print_table

COMMANDS = (["-m", "mixprim_ros", "--help"], ["-c", "import numpy"])


def _seconds(arguments: list[str]) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def main() -> None:
    """Print the median wall time of eleven interleaved runs."""
    runs = [[_seconds(command) for command in COMMANDS] for _ in range(11)]
    ours, numpy = map(statistics.median, zip(*runs, strict=True))
    row = [duration_text(ours), duration_text(numpy), f"{ours / numpy:.2f}×"]
    print_table("Start", ["`mixprim --help`", "`import numpy`", "Ratio"], [row])


if __name__ == "__main__":
    main()
