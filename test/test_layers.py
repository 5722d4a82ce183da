"""Each folder imports only from those below it, as docs/architecture.md draws them."""

import ast
import graphlib
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]

# For each folder, its rows from the bottom up. Names in one row do not import each other.
ORDER = {
    "": [
        "errors",
        "util",
        "gaussian geometry",
        "maps",
        "robot",
        "recordings",
        "teach",
        "cover",
        "analysis",
        "nodes formats parameters",
        "client",
        "demo launching",
        "cli _gazebo_scene",
        "__main__",
    ],
    "teach": [
        "basis",
        "data",
        "distribution",
        "models",
        "constraints prediction",
        "kinematics",
        "handling",
        "planning",
        "playback",
        "tracking",
    ],
    "cover": ["ergodic", "strategy", "safety", "box on_map tool", "team", "controller"],
    "nodes": ["common", "teach cover"],
}


def name_of(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


FILES = {name_of(path): path for path in ROOT.glob("mixprim_ros/**/*.py")}


def imported(path):
    """Yield the package's modules that a file imports, also inside functions or only for types."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in FILES)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            for alias in node.names:
                whole = f"{node.module}.{alias.name}"
                if (name := whole if whole in FILES else node.module) in FILES:
                    yield name


IMPORTS = {name: set(imported(path)) for name, path in FILES.items()}


def part_of(module, folder):
    """Return the name directly under `folder` that holds `module`, or None."""
    prefix = f"mixprim_ros.{folder}." if folder else "mixprim_ros."
    return module.removeprefix(prefix).split(".")[0] if module.startswith(prefix) else None


@pytest.mark.parametrize("folder", ORDER)
def test_imports_point_down(folder):
    rows = {name: height for height, row in enumerate(ORDER[folder]) for name in row.split()}
    upward = [
        f"{module} imports {other}"
        for module, others in IMPORTS.items()
        for other in others
        if (user := part_of(module, folder)) != (used := part_of(other, folder))
        and {user, used} <= rows.keys()
        and rows[user] <= rows[used]
    ]
    assert upward == []


def test_every_top_folder_has_a_row():
    assert {part_of(module, "") for module in FILES} - {None} <= set(" ".join(ORDER[""]).split())


def test_no_module_imports_the_public_names():
    assert [module for module, others in IMPORTS.items() if "mixprim_ros" in others] == []


def test_modules_import_in_no_circle():
    assert len(list(graphlib.TopologicalSorter(IMPORTS).static_order())) == len(FILES)


def test_the_two_jobs_meet_only_where_a_model_is_a_target():
    users = {
        module
        for module, others in IMPORTS.items()
        if part_of(module, "cover") and any(part_of(other, "teach") for other in others)
    }
    assert users == {"mixprim_ros.cover.target_loading"}
