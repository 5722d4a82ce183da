"""Every script in examples/ runs, in an empty folder, and shows something."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
# test_tutorials.py runs the scripts that a tutorial runs.
TUTORIALS = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/tutorials/*.md"))
EXAMPLES = [
    path
    for path in sorted(ROOT.glob("examples/[!_]*.py"))
    if f"$ python ../examples/{path.name}" not in TUTORIALS
]
EXTRAS = {"pinocchio", "rclpy", "control_msgs", "h5py", "pyarrow", "openpyxl"}


@pytest.mark.slow
@pytest.mark.parametrize("script", EXAMPLES, ids=lambda path: path.stem)
def test_the_example_runs(script, tmp_path):
    command = [sys.executable, "-W", "error::RuntimeWarning", script]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=240)
    for extra in EXTRAS:
        if f"No module named '{extra}'" in run.stderr:
            pytest.skip(f"{extra} is not installed")
    assert run.returncode == 0, run.stdout + run.stderr
    assert run.stdout.strip() or any(tmp_path.iterdir())
