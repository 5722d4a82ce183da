"""`mixprim demo NAME`, which needs no ROS."""

import shlex
from pathlib import Path

import pytest
from PIL import Image

from mixprim_ros.cli.main import main
from mixprim_ros.demo.jobs import JOBS

DOCS = Path(__file__).resolve().parents[2] / "docs"
SAYS = {"insert": "The search succeeded", "predict": "expects the cup", "pick": "follows tray"}


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("name", JOBS)
def test_each_job_ends_with_a_picture_and_a_page_to_read(name, capsys):
    assert main(["demo", name, *["--duration", "2"] * bool(JOBS[name].duration)]) == 0
    assert SAYS.get(name, "Wrote") in capsys.readouterr().out
    with Image.open(f"mixprim_demo/{name}/demo.png") as picture:
        assert len(picture.convert("RGB").getcolors(2**24)) > 100
    assert (DOCS / JOBS[name].page).is_file()


def test_the_printed_command_does_the_same_again(capsys):
    folder = Path("-my {results}")
    assert main(["demo", "cover", "--duration", "1", "--record", f"--output={folder}"]) == 0
    (line,) = (each for each in capsys.readouterr().out.splitlines() if each.startswith("$ "))
    first = folder.rename("first")
    assert main(shlex.split(line)[2:]) == 0
    assert (folder / "path.csv").read_bytes() == (first / "path.csv").read_bytes()
    assert {"bag", "demo.png", "report.html"} < {path.name for path in folder.iterdir()}


def test_a_file_with_a_jobs_name_is_still_an_input(capsys):
    Path("sweep").mkdir()
    assert main(["demo", "sweep"]) != 0
    assert "sweep is in this folder" in capsys.readouterr().err
    assert not Path("mixprim_demo").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("swep", "The jobs are teach, pick"),
        ("teach --record", "for the jobs that drive a base"),
        ("sweep --duration 0", "--duration must be above 0"),
    ],
)
def test_a_wrong_name_or_option_is_refused(words, message, capsys):
    assert main(["demo", *words.split()]) == 2
    assert message in capsys.readouterr().err
    assert not Path("mixprim_demo").exists()
