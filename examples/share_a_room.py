"""Simulate one robot and then a team of three, and compare their bags with `mixprim analyze`."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

config = Path(__file__).resolve().parents[1] / "config/cover_team.yaml"


def mixprim(*words):
    """Run a command quietly."""
    command = [sys.executable, "-m", "mixprim_ros", *map(str, words)]
    if (run := subprocess.run(command, capture_output=True, text=True)).returncode:
        sys.exit(run.stderr)


for count in (1, 3):
    starts = [word for at in range(count) for word in ("--start", 0.5 + at, 0.5)]
    topics = ",".join(f"/robot_{at}/odom" for at in range(count)) if count > 1 else "/odom"
    with tempfile.TemporaryDirectory() as folder:
        table, bag, figures = (Path(folder, name) for name in ("path.csv", "bag", "figures.json"))
        mixprim("simulate", config, "--duration", 20, *starts, "-o", table, "--record", bag)
        mixprim("analyze", bag, "--params", config, "--topic", topics, "--json", figures)
        overlap = json.loads(figures.read_text())["time_on_target"]
    print(f"With {count} driving for 20 s, the time spent matches {overlap:.0%} of the target")
