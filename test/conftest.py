import importlib.util
import os
import re
import signal
import sys
from pathlib import Path

import pytest

from mixprim_ros.util.ros_domain import private_environment
from support import interfaces

ROOT = Path(__file__).resolve().parents[1]

# Before anything loads NumPy or ROS. Child processes inherit these.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("PYTHONFAULTHANDLER", "1")
os.environ.update(private_environment())
DDS = "FASTRTPS" if os.environ.get("ROS_DISTRO") in ("humble", "jazzy") else "FASTDDS"
os.environ.setdefault(f"{DDS}_DEFAULT_PROFILES_FILE", str(ROOT / "test/support/fastdds.xml"))
interfaces.provide()

# A script's background job ignores SIGINT. `ros2 launch` would inherit that, and never end.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, lambda *_: None)  # a handler is not inherited


class SkipWithoutRos:
    """The last importer to be asked: a test or a file of tests that needs ROS is skipped."""

    @staticmethod
    def find_spec(name, *_):
        if re.fullmatch(r"rclpy|std_srvs|ament_index_python|\w+_(msgs|interfaces)", name):
            pytest.skip("ROS is not installed", allow_module_level=True)


if not importlib.util.find_spec("rclpy"):
    sys.meta_path.append(SkipWithoutRos)


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real recordings and maps, which are not part of the repository."""
    folder = Path(os.environ.get("MIXPRIM_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"no real recordings in {folder}: set MIXPRIM_DATA")
    return folder


@pytest.fixture
def ros():
    from support.ros import Ros  # the tests of the cores run without ROS

    with Ros() as probe:
        yield probe


@pytest.fixture
def model_file(tmp_path):
    """Return a function that saves a synthetic model, and gives its path."""
    from support.playable import model_of, reach

    def save(shape=reach, kind="ProMP", duration=4.0):
        path = tmp_path / f"{shape.__name__}_{kind}_{duration}.json"
        model_of(shape, kind, duration).save(path)
        return str(path)

    return save


@pytest.hookimpl(hookwrapper=True)
def pytest_make_collect_report():
    require((yield).get_result())


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    require((yield).get_result())


def require(report):
    """Turn a skip into a failure if it is for want of a package that MIXPRIM_REQUIRE lists."""
    required = os.environ.get("MIXPRIM_REQUIRE", "").split(",")
    if os.environ.get("MIXPRIM_REQUIRE_LAUNCH"):
        required.append("launch_pytest")
    if report.skipped and isinstance(report.longrepr, tuple):
        reason = report.longrepr[-1]
        if any(name and name in reason for name in required):
            report.outcome = "failed"
            report.longrepr = f"this test is required, but: {reason}"
