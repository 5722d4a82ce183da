import os
from pathlib import Path

import pytest

from mixprim_ros.ros_domain import private_environment

# Before anything loads NumPy or ROS. Child processes inherit both.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.update(private_environment())

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real recordings and maps, which are not part of the repository."""
    folder = Path(os.environ.get("MIXPRIM_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"no real recordings in {folder}: set MIXPRIM_DATA")
    return folder
