"""Start the package's nodes for an example, as `ros2 run` would, where no real robot hears them."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import yaml

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"

NAMESPACE = f"/example_{os.getpid()}"
ROOT = Path(__file__).resolve().parents[1]
FLAT = ROOT / "resource/maps/flat.yaml"


@contextlib.contextmanager
def node(name, parameters, config=None, remap=()):
    """Run a node with these parameters, on top of a file from config/."""
    arguments = ["--ros-args", "--log-level", "error"]
    arguments += ["--params-file", ROOT / "config" / config] if config else []
    for rule in (f"__ns:={NAMESPACE}", "/tf:=tf", "/tf_static:=tf_static", *remap):
        arguments += ["-r", rule]
    with tempfile.NamedTemporaryFile("w") as file:
        yaml.safe_dump({"/**": {"ros__parameters": parameters}}, file)
        command = [sys.executable, "-m", f"mixprim_ros.nodes.{name}", *arguments]
        with subprocess.Popen([*command, "--params-file", file.name]) as child:
            try:
                yield
            finally:
                child.terminate()


def wait_for(ready):
    """Wait until `ready()` holds, for a minute at most."""
    deadline = time.monotonic() + 60.0
    while not ready():
        if time.monotonic() > deadline:
            sys.exit("The nodes did not start")
        time.sleep(0.1)
