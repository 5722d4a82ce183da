"""The examples that compare a method with the plain one show what the manual says of them."""

import re
import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


@pytest.mark.parametrize(
    ("name", "pattern", "winner"),
    [
        ("round_key_points", r"([\d.]+) m/s²", 1),
        ("wipe_along_a_table", r"([\d.]+) mm", 0),
        ("follow_a_hand", r": ([\d.]+) mm", 1),
        ("read_a_tactile_pad", r": ([\d.]+)", 0),
    ],
)
def test_the_method_beats_the_plain_ones(name, pattern, winner, capsys):
    runpy.run_path(str(EXAMPLES / f"{name}.py"))
    figures = [float(each) for each in re.findall(pattern, capsys.readouterr().out)]
    assert figures.pop(winner) < 0.75 * min(figures)
