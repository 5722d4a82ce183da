import os
from pathlib import Path

import pytest

from mixprim_ros.util.ros_domain import private_environment
from support import interfaces

# Before anything loads NumPy or ROS. Child processes inherit these.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("PYTHONFAULTHANDLER", "1")
os.environ.update(private_environment())
interfaces.provide()

ROOT = Path(__file__).resolve().parents[1]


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
    require_launch((yield).get_result())


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    require_launch((yield).get_result())


def require_launch(report):
    """Turn a skip for want of launch_pytest into a failure, where the launch tests must run."""
    wanting = report.skipped and "launch_pytest" in str(report.longrepr)
    if wanting and os.environ.get("MIXPRIM_REQUIRE_LAUNCH"):
        report.outcome = "failed"
        report.longrepr = f"MIXPRIM_REQUIRE_LAUNCH is set, but: {report.longrepr[-1]}"
