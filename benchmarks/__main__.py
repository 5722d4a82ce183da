"""Run the named benchmarks, or all of them, each in a process of its own."""

import argparse
import subprocess
import sys

from benchmarks.harness import DATA, ROOT

NAMES = [
    "ergodic_speed",
    "em",
    "learning_speed",
    "startup",
    "learning_accuracy",
    "bands",
    "velocity_field",
    "prediction",
    "extensions",
    "objects",
    "ergodic_coverage",
    "search",
    "insertion",
    "node",
    "period",
    "replanning",
    "maps",
    "exploring",
    "searching",
    "sweep",
    "patrol",
    "recordings",
    "endurance",
]


def main() -> int:
    """Return 1 if a benchmark failed."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"no benchmark is called {', '.join(unknown)}: choose from {', '.join(NAMES)}")
    if not DATA.is_dir():
        print(f"{DATA} is missing, and some benchmarks need it: see docs/benchmarks.md#data")
    failed = [
        name
        for name in names
        if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], cwd=ROOT).returncode
    ]
    if failed:
        print(f"Failed: {', '.join(failed)}", file=sys.stderr)
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
