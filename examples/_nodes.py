"""Start the package's nodes for an example, as `ros2 run` would, where no real robot hears them."""

import contextlib
import os
import subprocess
import sys
import time
from pathlib import Path

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"

NAMESPACE = f"/example_{os.getpid()}"
ROOT = Path(__file__).resolve().parents[1]
FLAT = ROOT / "resource/maps/flat.yaml"


@contextlib.contextmanager
def node(name, *parameters, config=None, remap=()):
    """Run a node with a file from config/, and with parameters such as `rate:=20.0` on top."""
    arguments = ["--ros-args", "--log-level", "error"]
    arguments += ["--params-file", ROOT / "config" / config] if config else []
    for rule in (f"__ns:={NAMESPACE}", "/tf:=tf", "/tf_static:=tf_static", *remap):
        arguments += ["-r", rule]
    for parameter in parameters:
        arguments += ["-p", parameter]
    with subprocess.Popen([sys.executable, "-m", f"mixprim_ros.nodes.{name}", *arguments]) as child:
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
