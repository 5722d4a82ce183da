import pytest

from support.ros import Ros


@pytest.fixture
def ros():
    with Ros() as probe:
        yield probe
