"""Grids, images and models as targets, and the parameters that describe them."""

import math

import numpy as np
import pytest
from PIL import Image

from mixprim_ros import ProMP
from mixprim_ros.cover.controller import ErgodicController
from mixprim_ros.cover.ergodic.cosine_basis import CosineBasis
from mixprim_ros.cover.ergodic.targets import GridTarget, UniformTarget
from mixprim_ros.cover.target_loading import load_target
from mixprim_ros.errors import InputError, ParameterError
from mixprim_ros.geometry.grid import Grid
from support.coverage import BENCH_AND_DOOR, gaussians, parameters

BASIS = CosineBasis([0.0, 0.0], [4.0, 3.0], 6)


def patch(x, y):
    """The exact coefficients of a uniform density on a rectangle."""
    rows = [
        [1.0, *((math.sin(w * high) - math.sin(w * low)) / w / (high - low) for w in waves[1:])]
        for (low, high), waves in zip((x, y), BASIS.frequencies, strict=True)
    ]
    return np.outer(*rows) / 4.0


def test_a_grid_is_integrated_over_its_part_of_the_box_and_unknown_cells_count_nothing():
    values = np.full((3, 4), -1, np.int8)
    values[1, 2:] = 100
    target = GridTarget(Grid(values, 1.0, (1.0, 0.5, 0.0)))
    np.testing.assert_allclose(target.coefficients(BASIS), patch((3, 4), (1.5, 2.5)), atol=1e-14)
    assert target.density(np.array([[3.1, 1.6], [2.9, 1.6], [9.0, 9.0]])).tolist() == [100, 0, 0]


def test_a_turned_grid_lies_where_its_origin_says():
    target = GridTarget(Grid(np.array([[0, 50]]), 1.0, (3.0, 0.0, math.pi / 2)))
    np.testing.assert_allclose(target.coefficients(BASIS), patch((2, 3), (1, 2)), atol=3e-3)


def test_in_three_dimensions_a_grid_is_the_same_at_every_height():
    target = GridTarget(Grid(np.ones((1, 1)), 1.0))
    coefficients = target.coefficients(CosineBasis([0, 0, 0], [4, 3, 2], 6))
    np.testing.assert_allclose(coefficients[..., 0], patch((0, 1), (0, 1)) / 2.0, atol=1e-14)
    assert not coefficients[..., 1:].any()


@pytest.mark.parametrize(
    "grid",
    [
        Grid(np.zeros((2, 2)), 1.0),
        Grid(np.ones((0, 2)), 1.0),
        Grid(np.array([[1.0, math.nan]]), 1.0),
        Grid(np.ones((2, 2)), 0.0),
        Grid(np.ones((2, 2)), math.nan),
        Grid(np.ones((2, 2)), 1.0, (0.0, 0.0, math.inf)),
        Grid(np.ones((2, 2)), 1.0, (50.0, 0.0, 0.0)),
        Grid(np.ones((2, 2)), 1.0, (50.0, 0.0, 1.0)),
    ],
)
def test_a_useless_grid_is_refused(grid):
    with pytest.raises(InputError, match="grid"):
        GridTarget(grid).coefficients(BASIS)


@pytest.mark.parametrize("paper", [(255, 255, 255, 255), (0, 0, 0, 0)])
def test_an_image_is_stretched_over_the_domain_with_its_top_row_on_top(tmp_path, paper):
    image = Image.new("RGBA", (4, 6), paper)
    image.paste((0, 0, 0, 255), (0, 0, 1, 2))
    image.save(tmp_path / "a.png")
    settings = parameters(
        domain__upper=[4.0, 3.0], target__source="image", target__image=str(tmp_path / "a.png")
    )
    expected = patch((0, 1), (2, 3))
    np.testing.assert_allclose(load_target(settings).coefficients(BASIS), expected, atol=1e-6)


def test_a_maps_yaml_places_an_image(tmp_path):
    Image.fromarray(np.array([[255, 0]], np.uint8)).save(tmp_path / "a.pgm")
    (tmp_path / "a.yaml").write_text(
        "image: a.pgm\nresolution: 0.5\norigin: [1.0, 2.0, 0.0]\nnegate: 0\n"
        "occupied_thresh: 0.65\nfree_thresh: 0.1\n"
    )
    target = load_target(parameters(target__source="image", target__image=str(tmp_path / "a.yaml")))
    np.testing.assert_allclose(target.coefficients(BASIS), patch((1.5, 2), (2, 2.5)), atol=1e-6)


def test_without_a_source_the_target_is_the_one_that_is_described():
    described = load_target(parameters(BENCH_AND_DOOR, {"target.source": None}))
    assert described.mixture.means.tolist() == [[1.0, 2.8], [2.8, 1.2]]
    assert load_target(parameters()) == UniformTarget()
    assert load_target(parameters(BENCH_AND_DOOR, {"target.source": "uniform"})) == UniformTarget()
    for key in ("target.model", "target.image"):
        with pytest.raises(InputError, match=r"missing\.file"):
            load_target(parameters({key: "missing.file"}))


def test_a_model_gives_the_density_of_its_demonstrations(tmp_path):
    line = np.linspace([1.0, 1.0], [3.0, 1.0], 100)
    ProMP.fit([line + np.array([0.0, offset]) for offset in (-0.01, 0.01)]).save(
        tmp_path / "m.json"
    )
    keys = {"target.source": "model", "target.model": str(tmp_path / "m.json")}
    coefficients = load_target(parameters(keys)).coefficients(BASIS)
    np.testing.assert_allclose(coefficients, patch((1, 3), (0.99, 1.01)), atol=5e-3)
    with pytest.raises(InputError, match=r"m\.json: has 2 dimensions, but the domain 3"):
        load_target(parameters(keys, domain__lower=[0.0] * 3, domain__upper=[1.0] * 3))


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"target.g0.covariance": [1.0, 2.0, 2.0, 1.0]}, "target.g0.covariance"),
        ({"target.g0.covariance": [1.0, 0.5, 0.0, 1.0]}, "target.g0.covariance"),
        ({"target.g1.covariance": [1.0, 1.0]}, "target.g1.covariance"),
        ({"target.g0.mean": [1.0, 2.0, 3.0]}, "target.g0.mean"),
        ({"target.gaussians": None}, "target.gaussians"),
        ({"target.source": "model"}, "target.model"),
        (gaussians([1.0], [[40.0, 2.0]], [np.eye(2)]), "target.gaussians"),
        ({"domain.upper": [4.0, 0.0]}, "domain.upper"),
        ({"domain.upper": [4.0]}, "domain.upper"),
        ({"domain.lower": None, "domain.upper": None}, "domain.lower"),
        ({"domain.lower": [0.0], "domain.upper": [1.0], "use_map": True}, "domain.lower"),
        ({"robot.model": "differential", "command.frame": "world"}, "command.frame"),
        ({"use_scan": True}, "use_scan"),
        ({"num_basis": 10**6}, "num_basis"),
    ],
)
def test_a_wrong_parameter_is_named(keys, named):
    with pytest.raises(ParameterError) as caught:
        ErgodicController(parameters(BENCH_AND_DOOR, keys))
    assert caught.value.key == named
