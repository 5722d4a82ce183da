"""The jobs that `mixprim demo NAME` shows. None of them needs ROS."""

from dataclasses import dataclass
from pathlib import Path

from mixprim_ros.errors import MixprimError


@dataclass(frozen=True)
class Job:
    """One named demo.

    Attributes:
        summary: What it shows.
        page: The page of the manual to read next.
        commands: The `mixprim` commands that it runs. `{data}` is the folder of the package's
            own files, and `{out}` that of the results.
        duration: The most seconds to simulate, if its command is `simulate`.
        module: For a job that has no command: the module here whose `show(picture)` runs it.
    """

    summary: str
    page: str
    commands: tuple[str, ...] = ()
    duration: float | None = None
    module: str = ""


def _simulate(config: str, options: str) -> tuple[str]:
    results = "-o {out}/path.csv --report {out}/report.html --plot {out}/demo.png"
    return (f"simulate {{data}}/config/{config}.yaml {options} {results}",)


_FLAT = "--map {data}/resource/maps/flat.yaml --start 1 1"

JOBS = {
    "teach": Job(
        "learn a reach from five takes, and bend it through a via-point",
        "tutorials/teach.md",
        (
            "fit promp {data}/resource/demonstrations/reach --trim -o {out}/model.json",
            "plot {out}/model.json --via 0.5:y=0.4 -o {out}/demo.png",
        ),
    ),
    "pick": Job(
        "carry a block from a new place to its tray, over a wall",
        "tutorials/pick.md",
        (
            "fit promp {data}/resource/gazebo/pick_demonstrations --frames block:yaw,tray:position "
            "-o {out}/model.json",
            "plot {out}/model.json --frame block:0.45,-0.25,0.6 --frame tray:0.3,0.3,0 "
            "--obstacle box:0.38,0,0.08,0.24,0.03,0.16 -o {out}/demo.png",
        ),
    ),
    "predict": Job(
        "tell which taught motion is under way, and how it will go on",
        "prediction.md",
        module="prediction",
    ),
    "cover": Job(
        "share a robot's time between two places in a room",
        "coverage.md",
        _simulate("cover_sim", "--start 0.5 0.5"),
        90.0,
    ),
    "team": Job(
        "let three robots watch two places in a room together",
        "teams.md",
        _simulate("cover_team", "--start 0.5 0.5 --start 2 2 --start 3.5 3.5"),
        40.0,
    ),
    "sweep": Job(
        "pass a tool over the whole floor of a flat",
        "tutorials/building.md",
        _simulate("sweep_sim", _FLAT),
        600.0,
    ),
    "explore": Job(
        "map a flat that the robot has never seen",
        "tutorials/building.md",
        _simulate("explore_sim", _FLAT),
        600.0,
    ),
    "search": Job(
        "search a flat, likeliest places first, for a thing that is not there",
        "tutorials/building.md",
        _simulate("search_sim", _FLAT),
        600.0,
    ),
    "insert": Job(
        "slide a peg over a surface until it drops into its hole",
        "insertion.md",
        module="insertion",
    ),
}


def data_folder() -> Path:
    """Return the folder that holds `config/` and `resource/`, in a checkout or an installation.

    Raises:
        MixprimError: If there is none above this file.
    """
    for parent in Path(__file__).resolve().parents[2:]:
        for folder in (parent, parent / "share" / "mixprim_ros"):
            if (folder / "package.xml").is_file() and (folder / "resource/maps").is_dir():
                return folder
    raise MixprimError(f"share/mixprim_ros is in no folder above {__file__}: install it again")
