"""Install Gazebo Harmonic from conda-forge and build the relay, unless that has been done.

Both go to ~/.cache/mixprim_ros/gazebo, or to the folder that MIXPRIM_GAZEBO names.
"""

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

PREFIX = Path(os.environ.get("MIXPRIM_GAZEBO", "~/.cache/mixprim_ros/gazebo")).expanduser()
PACKAGES = ("gz-sim8", "gz-tools2", "mesalib")  # Mesa renders the lidar with no graphics card
SOURCE = Path(__file__).with_name("relay.cc")
RELAY = PREFIX / "bin" / f"relay-{hashlib.sha256(SOURCE.read_bytes()).hexdigest()[:12]}"
MESSAGE_TYPES = PREFIX / "share" / "gz" / "protos" / "gz-msgs10.gz_desc"


def environment():
    """Return the variables for Gazebo's programs, which abort on the ROS wheels' libraries."""
    return {
        "HOME": str(Path.home()),
        "PATH": f"{PREFIX}/bin:/usr/bin:/bin",
        "GZ_IP": "127.0.0.1",
        "OGRE2_RESOURCE_PATH": f"{PREFIX}/lib/OGRE-Next",
        "LP_NUM_THREADS": "0",  # a lidar's pictures are too small to share out
    }


def install_gazebo():
    if all(any(PREFIX.glob(f"conda-meta/{name}-[0-9]*.json")) for name in PACKAGES):
        return
    micromamba = shutil.which("micromamba") or os.environ.get("MAMBA_EXE")
    if not micromamba:
        sys.exit(
            f"error: Gazebo is not in {PREFIX}, and installing it takes micromamba, which is not "
            "on the PATH. See https://mamba.readthedocs.io for how to get it."
        )
    print(f"Installing Gazebo in {PREFIX}: about 1 GB to download, and 3 GB on disk.", flush=True)
    verb = "install" if (PREFIX / "conda-meta").is_dir() else "create"
    options = ["--yes", "--quiet", "--prefix", PREFIX, "--override-channels", "-c", "conda-forge"]
    run([micromamba, verb, *options, *PACKAGES], "micromamba could not install Gazebo")


def build_relay():
    if RELAY.exists():
        return
    if not shutil.which("g++"):
        sys.exit("error: the tests' bridge to Gazebo is built with g++, which is not on the PATH.")
    print("Building the bridge to Gazebo.", flush=True)
    folders = [PREFIX / "include", *PREFIX.glob("include/gz/*"), *PREFIX.glob("include/eigen3")]
    libraries = ("gz-sim8", "gz-transport13", "gz-msgs10", "gz-common5", "sdformat14", "protobuf")
    unfinished = RELAY.with_suffix(f".{os.getpid()}")
    command = [
        *("g++", "-std=c++17", SOURCE, "-o", unfinished),
        *(f"-isystem{folder}" for folder in folders),
        *(f"-L{PREFIX}/lib", f"-Wl,-rpath,{PREFIX}/lib"),
        *(f"-l{name}" for name in libraries),
    ]
    run(command, f"g++ could not build {SOURCE}")
    unfinished.rename(RELAY)


def run(command, failure):
    if subprocess.run(command).returncode:
        sys.exit(f"error: {failure}. Its output is above.")


if __name__ == "__main__":
    install_gazebo()
    build_relay()
