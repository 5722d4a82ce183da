"""Run the tutorials' commands, and write what they print and draw into the manual.

Run `python docs/follow_tutorials.py [PAGE...]` after a change to what a command prints.
"""

import os
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).resolve().parents[1]
PAGES = sorted((ROOT / "docs/tutorials").glob("*.md"))
# A command of a `console` block with its continuation lines, and then its output.
STEP = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ |```).*\n)*)", re.M)
PICTURE = re.compile(r"\]\(\.\./images/(tutorials/\w+\.png)\)")
PYTHON = shlex.quote(sys.executable)
PRELUDE = f'python() {{ {PYTHON} "$@"; }}; mixprim() {{ python -m mixprim_ros "$@"; }}\n'


def workplace(folder):
    """Make an empty `folder` look like a checkout, and return the `tutorial` folder in it."""
    for name in ("config", "examples", "resource"):
        (folder / name).symlink_to(ROOT / name)
    (folder / "tutorial").mkdir()
    return folder / "tutorial"


def output_of(command, folder):
    """Return all that a command prints, and its exit status unless that is 0."""
    result = subprocess.run(
        ["bash", "-c", PRELUDE + command],
        cwd=folder,
        env=os.environ | {"PYTHONUNBUFFERED": "1"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=300,
    )
    return result.stdout + f"[exit status {result.returncode}]\n" * bool(result.returncode)


def save_small(image, path):
    """Save a picture with few colours, at most 1,200 pixels wide."""
    image = image.convert("RGB")
    image.thumbnail((1200, 1200), Image.LANCZOS)
    path.parent.mkdir(exist_ok=True)
    image.quantize(256, Image.MAXCOVERAGE, kmeans=2, dither=Image.NONE).save(path, optimize=True)


def follow(page):
    """Run one tutorial, and replace its outputs and pictures."""
    with tempfile.TemporaryDirectory() as checkout:
        folder = workplace(Path(checkout))
        text = STEP.sub(lambda s: f"$ {s[1]}\n{output_of(s[1], folder)}", page.read_text("utf-8"))
        page.write_text(text, "utf-8")
        for name in PICTURE.findall(text):
            with Image.open(folder / Path(name).name) as image:
                save_small(image, ROOT / "docs/images" / name)


if __name__ == "__main__":
    for each in map(Path, sys.argv[1:] or PAGES):
        follow(each)
