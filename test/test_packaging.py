"""The package declares what it imports, and its layers hold."""

import ast
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

ROOT = Path(__file__).resolve().parents[1]
ROSDEP_KEYS = {
    "PIL": "python3-pil",
    **dict.fromkeys(["rosbags", "lz4", "backports", "compression"], "python3-rosbags-pip"),
    **{
        name: f"python3-{name}"
        for name in ("matplotlib", "numpy", "scipy", "tqdm", "transforms3d", "yaml")
    },
}


EXTRAS = {"h5py", "openpyxl", "pyarrow", "pinocchio", "coal", "hppfcl"}  # imported where used


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module


def packages(path):
    return {name.partition(".")[0] for name in imports(path)}


def test_package_xml_lists_every_import():
    sources = [*ROOT.glob("mixprim_ros/**/*.py"), *ROOT.glob("launch/*.py")]
    needed = set().union(*map(packages, sources)) - {
        "mixprim_ros",
        *sys.stdlib_module_names,
        *EXTRAS,
    }
    listed = {each.text for each in ElementTree.parse(ROOT / "package.xml").iter("exec_depend")}
    assert {ROSDEP_KEYS.get(name, name) for name in needed} - listed == set()


def test_only_nodes_and_their_clients_import_rclpy():
    users = {path for path in ROOT.glob("mixprim_ros/**/*.py") if "rclpy" in packages(path)}
    assert {path.relative_to(ROOT).parts[1] for path in users} <= {"client.py", "demo", "nodes"}


def loaded_by(code):
    script = (
        f"import contextlib, sys\nwith contextlib.suppress(SystemExit): {code}\nprint(*sys.modules)"
    )
    result = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    return set(result.stdout.splitlines()[-1].split())


def test_the_public_names_need_no_ros():
    assert "rclpy" not in loaded_by("from mixprim_ros import *")


def test_the_help_loads_no_numpy():
    assert "numpy" not in loaded_by("from mixprim_ros.cli.main import main; main(['--help'])")
