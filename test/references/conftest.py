import pytest

from support.playable import model_of, reach
from support.ros import Ros


@pytest.fixture
def ros():
    with Ros() as probe:
        yield probe


@pytest.fixture
def model_file(tmp_path):
    """Return a function that saves a synthetic model, and gives its path."""

    def save(shape=reach, kind="ProMP", duration=4.0):
        path = tmp_path / f"{shape.__name__}_{kind}_{duration}.json"
        model_of(shape, kind, duration).save(path)
        return str(path)

    return save
