"""Build the interface packages that the ROS wheels lack, from the definitions in test/interfaces.

Their names and fields are those of the real packages, so they talk to real nodes. Each is built
once for a set of definitions and wheels, in the user's cache.
"""

import fcntl
import hashlib
import importlib.metadata
import importlib.util
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

DEFINITIONS = Path(__file__).resolve().parents[1] / "interfaces"
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "mixprim_ros"
WHEELS = ("ros-rclpy", "ros-rosidl-generator-py", "ros-fastcdr", "ros-trajectory-msgs", "numpy")

MANIFEST = """<package format="3">
  <name>{name}</name>
  <version>0.0.0</version>
  <description>Types for the tests of mixprim_ros</description>
  <maintainer email="mixprim_ros@example.org">The mixprim_ros maintainers</maintainer>
  <license>Apache-2.0</license>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>
"""
# ROS opens type support by its file name, and a running process's library path cannot change.
PRELOAD = """import ctypes
import pathlib

for library in pathlib.Path(__file__).parents[2].glob("lib/*.so"):
    if "generator_py" not in library.name:
        ctypes.CDLL(str(library))
"""


def provide():
    """Let this process and its children import each package, unless the real one is installed.

    Nothing happens without the wheels, their generators or a compiler. Tests then skip.
    """
    if not all(map(version, WHEELS)):
        return
    for folder in sorted(DEFINITIONS.iterdir()):
        if folder.is_dir() and not importlib.util.find_spec(folder.name):
            prefix = CACHE / "interfaces" / f"{folder.name}-{fingerprint(folder)}"
            if not prefix.exists() and version("ros-ament-cmake") and shutil.which("c++"):
                build_once(folder, prefix)
            if prefix.exists():
                sys.path.append(str(prefix / "python"))
                paths = [os.environ.get("PYTHONPATH"), sys.path[-1]]
                os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))


def version(distribution):
    try:
        return importlib.metadata.version(distribution)
    except importlib.metadata.PackageNotFoundError:
        return None


def fingerprint(folder):
    files = [DEFINITIONS / "CMakeLists.txt", *sorted(folder.glob("*/*"))]
    sources = [(path.name, path.read_text()) for path in files]
    inputs = (sysconfig.get_config_var("SOABI"), list(map(version, WHEELS)), sources, PRELOAD)
    return hashlib.sha256(repr(inputs).encode()).hexdigest()[:16]


def build_once(folder, prefix):
    """Build while other test runs wait. `prefix` appears whole or not at all."""
    prefix.parent.mkdir(parents=True, exist_ok=True)
    with prefix.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not prefix.exists():
            print(f"Building {folder.name} for the tests, once, in {prefix}", file=sys.stderr)
            with tempfile.TemporaryDirectory(dir=prefix.parent) as work:
                build(folder, Path(work)).rename(prefix)


def build(folder, work):
    source, installed = shutil.copytree(folder, work / "source"), work / "installed"
    shutil.copy(DEFINITIONS / "CMakeLists.txt", source)
    (source / "package.xml").write_text(MANIFEST.format(name=folder.name))
    options = {
        "NAME": folder.name,
        "BUILD_TESTING": "OFF",
        "CMAKE_INSTALL_PREFIX": installed,
        "CMAKE_INSTALL_RPATH": "$ORIGIN;$ORIGIN/../../lib",
        "CMAKE_PREFIX_PATH": sys.prefix,
        "PYTHON_INSTALL_DIR": "python",
        "Python3_EXECUTABLE": sys.executable,
    }
    environment = os.environ | {
        "AMENT_PREFIX_PATH": sys.prefix,
        "PATH": os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]]),
    }
    for command in (
        ["cmake", "-G", "Ninja", source, *(f"-D{key}={value}" for key, value in options.items())],
        ["ninja", "install"],
    ):
        result = subprocess.run(command, cwd=work, env=environment, capture_output=True, text=True)
        if result.returncode:
            said = f"{result.stdout[-4000:]}{result.stderr[-4000:]}"
            raise RuntimeError(f"{folder.name} does not build on the ROS wheels:\n{said}")
    (installed / "python" / folder.name / "__init__.py").write_text(PRELOAD)
    return installed
