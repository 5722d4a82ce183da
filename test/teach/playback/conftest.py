from types import SimpleNamespace

import pytest

from mixprim_ros.teach.playback import execution, player


@pytest.fixture(autouse=True)
def real_time(monkeypatch):
    """The steady clock that a player reads. It stands, so a busy machine changes no result."""
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    for module in (execution, player):
        monkeypatch.setattr(module, "time", clock)
    return clock
