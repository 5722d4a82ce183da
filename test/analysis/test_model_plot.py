"""What the picture of a model shows, read from the figure that `mixprim plot` saves."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import mixprim_ros as mp
from mixprim_ros.cli.main import main
from support.motions import PHASES, POSE


@pytest.fixture
def plot(tmp_path, monkeypatch):
    """Plot a level arc that turns about z alone, and return its view from above and its panels."""
    monkeypatch.chdir(tmp_path)
    still, turn = 0.0 * PHASES, [np.cos(PHASES), 0.0 * PHASES, 0.0 * PHASES, np.sin(PHASES)]
    paths = [[PHASES, top * np.sin(np.pi * PHASES), still, *turn] for top in (0.2, 0.3, 0.4)]
    takes = [mp.Demonstration(np.column_stack(path), POSE, 4.0 * PHASES) for path in paths]
    mp.ProMP.fit(takes).save("m.json")
    saved = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: saved.append(figure))

    def run(options=""):
        assert main(f"plot m.json -o m.png {options}".split()) == 0
        *panels, view = saved.pop().axes
        return view, {panel.get_ylabel(): panel for panel in panels}

    return run


def test_the_band_of_a_dimension_that_stands_still_looks_thin(plot):
    def filled(panel):
        return panel.dataLim.height / np.ptp(panel.get_ylim())

    _, panels = plot()
    assert max(filled(panels[name]) for name in ("z", "qx", "qy")) < 0.2
    assert min(filled(panels[name]) for name in ("x", "y", "qw", "qz")) > 0.85


def test_a_via_point_is_marked_at_its_place_and_its_time(plot):
    view, panels = plot("--via 0.25:x=0.3,y=0.35")
    (mark,) = [line for line in view.lines if line.get_label() == "via-point"]
    np.testing.assert_allclose(mark.get_xydata(), [[0.3, 0.35]], atol=1e-6)
    np.testing.assert_allclose(panels["y"].lines[-1].get_xdata(), 1.0)
    assert "via-point" not in [line.get_label() for line in plot()[0].lines]
