"""Each tutorial's commands print what its page shows, and draw its pictures.

After a change to a message, `python docs/follow_tutorials.py` rewrites the pages.
"""

import re
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

SCRIPT = Path(__file__).resolve().parents[1] / "docs" / "follow_tutorials.py"
tutorials = SimpleNamespace(**runpy.run_path(str(SCRIPT)))
NEEDS = {"teach": "rclpy", "pick": "pinocchio rclpy", "building": "rclpy"}


def words(command, output):
    """Numbers differ between machines, and a run in real time may add a clause to its outcome."""
    masked = re.sub(r"(?<!exit status )-?\d[\d.,e+-]*", "#", output)
    return [
        line.split()[: 3 if command.startswith("python") else None] for line in masked.splitlines()
    ]


@pytest.mark.slow
@pytest.mark.parametrize("page", tutorials.PAGES, ids=lambda page: page.stem)
def test_the_tutorial_works_word_for_word(page, tmp_path):
    for module in NEEDS[page.stem].split():
        pytest.importorskip(module)
    text, folder = page.read_text("utf-8"), tutorials.workplace(tmp_path)
    steps, pictures = tutorials.STEP.findall(text), tutorials.PICTURE.findall(text)
    assert len(steps) > 3
    assert len(pictures) > 1
    for command, shown in steps:
        printed = tutorials.output_of(command, folder)
        assert words(command, printed) == words(command, shown), f"$ {command}\n{printed}"
    assert [name for name in pictures if not (folder / Path(name).name).is_file()] == []
