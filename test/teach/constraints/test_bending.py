import numpy as np
import pytest
from scipy.optimize import minimize

import mixprim_ros as mp
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.geometry.shapes import Shape
from mixprim_ros.teach.constraints.constraint import BlockedError
from mixprim_ros.teach.constraints.least_distance import least_distance
from mixprim_ros.teach.constraints.walls import Walls
from mixprim_ros.teach.handling.route import Workspace
from support.motions import ALL_KINDS, PHASES, arcs, poses
from support.objects import DENSE, GRASP, RELEASE, gaps, pick, picks


def planar(kind=mp.ProMP, paths=None):
    return kind.fit(
        [mp.Demonstration(each, ("x", "y")) for each in (arcs() if paths is None else paths)]
    )


def ball(model, phase, radius=0.05):
    center = np.append(model.mean([phase])[0, model.position_columns], 0.0)[:3]
    return Shape("sphere", tuple(center), (2.0 * radius,) * 3)


def points(route):
    return np.column_stack([route.mean(DENSE)[:, route.position_columns], 0.0 * DENSE])[:, :3]


@pytest.fixture(scope="module")
def model():
    return mp.ProMP.fit(poses())


@pytest.mark.parametrize("seed", range(4))
def test_the_least_distance_is_that_of_a_general_solver(seed):
    random = np.random.default_rng(seed)
    matrix, inside = random.normal(size=(60, 6)), random.normal(size=6)
    needs = matrix @ inside - random.uniform(0.0, 1.0, 60)
    found = least_distance(
        lambda z: needs - matrix @ z - 1e-9, lambda at: np.c_[matrix, needs][at], 6
    )
    rows = {"type": "ineq", "fun": lambda z: matrix @ z - needs}
    truth = minimize(lambda z: z @ z, inside, constraints=rows, method="SLSQP", tol=1e-12).x
    np.testing.assert_allclose(found, truth, atol=1e-5)


def test_a_motion_that_breaks_nothing_is_left_alone(model):
    far = Shape("box", (5.0, 5.0, 5.0), (1.0, 1.0, 1.0))
    assert Workspace(obstacles=(far,)).route(model, {"y": (-1.0, 1.0)}) is model


@pytest.mark.parametrize("kind", ALL_KINDS)
def test_every_kind_keeps_a_limit_and_clears_an_obstacle_between_its_samples(kind):
    fitted = planar(kind)
    obstacle = ball(fitted, 0.25)
    route = Workspace(obstacles=(obstacle,)).route(fitted, {"y": (-1.0, 0.45)})
    assert 0.44 < route.mean(DENSE)[:, 1].max() <= 0.45 + 1e-9
    assert 0.02 <= gaps(obstacle, points(route)).min() < 0.025
    np.testing.assert_allclose(route.mean([0.0, 1.0]), fitted.mean([0.0, 1.0]), atol=1e-6)


def test_the_motion_gives_way_as_its_demonstrations_varied():
    hump = np.sin(np.pi * PHASES)
    fitted = mp.ProMP.fit(
        [np.outer(hump, [size, -2.0 * size]) for size in np.linspace(0.8, 1.2, 9)]
    )
    route = Workspace().route(fitted, {fitted.names[0]: (-1.0, 0.9)})
    np.testing.assert_allclose(route.mean([0.5])[0], [0.9, -1.8], atol=0.04)


@pytest.mark.parametrize("seed", range(8))
def test_drawn_obstacles_are_cleared(model, seed):
    random, obstacles = np.random.default_rng(seed), []
    for phase in random.uniform(0.2, 0.8, 1 + seed % 3):
        center = tuple(model.mean([phase])[0, :3] + random.normal(0.0, 0.01, 3))
        size = tuple(random.uniform(0.06, 0.16, 3))
        obstacles.append(
            Shape("box", center, size) if seed % 2 else Shape("sphere", center, size[:1] * 3)
        )
    path = points(Workspace(obstacles=tuple(obstacles), clearance=0.01).route(model, {}))
    assert min(gaps(each, path).min() for each in obstacles) >= 0.01
    assert np.linalg.norm(path - points(model), axis=1).max() < 0.2


def test_a_thin_plate_is_not_jumped_between_two_samples():
    fitted = planar(paths=[np.outer(PHASES, [20.0, 0.0])])
    plate = Shape("box", (10.0021, 0.0, 0.0), (0.0005, 0.5, 1.0))
    path = Workspace(obstacles=(plate,), clearance=0.0).route(fitted, {}).mean(DENSE)
    assert abs(np.interp(10.0021, *path.T)) >= 0.25


def test_via_points_and_grasps_stay_where_they_are():
    fitted = mp.ProMP.fit([pick(frames=False)]).condition(0.7, {"x": 0.47})
    wall = Shape("box", (0.45, 0.0, 0.1), (0.5, 0.02, 0.3))
    route = Workspace(obstacles=(wall,)).route(fitted, {})
    assert gaps(wall, points(route)).min() >= 0.02
    assert route.mean([0.7])[0, 0] == pytest.approx(0.47, abs=1e-6)
    np.testing.assert_allclose(
        route.mean([GRASP, RELEASE]), fitted.mean([GRASP, RELEASE]), atol=5e-4
    )
    np.testing.assert_allclose(route.mean(DENSE)[:, 7], fitted.mean(DENSE)[:, 7], atol=1e-9)


def test_a_new_route_joins_the_one_that_is_playing(model):
    first = Workspace(obstacles=(ball(model, 0.3),)).route(model, {})
    moved = model.condition(1.0, {"z": 0.4})
    later = ball(moved, 0.7)
    second = Workspace(obstacles=(later,)).route(moved, {}, since=0.3, previous=first)
    old, new = first.trajectory([0.3]), second.trajectory([0.3])
    for before, after, tolerance in zip(old, new, (1e-6, 0.005, 0.3), strict=True):
        np.testing.assert_allclose(after, before, atol=tolerance)
    assert gaps(later, points(second)[600:]).min() >= 0.02
    assert second.mean([1.0])[0, 2] == pytest.approx(0.4, abs=1e-6)


@pytest.mark.parametrize("since", [0.0, 0.1, 0.25, 0.3])
def test_a_change_before_a_grasp_is_over_by_the_grasp(since):
    fitted = mp.FramedProMP.fit(picks(), ["block:yaw", "tray:position"])
    old, new = (
        fitted.placed({"block": [0.5, -0.3, 0]}),
        fitted.placed({"block": [0.45, -0.25, 0.3]}),
    )
    route = Workspace().route(new, {}, since=since, previous=old)
    off = np.linalg.norm(points(route) - points(new), axis=1)
    assert off[since <= DENSE].max() < 0.075
    assert off[DENSE > GRASP + 0.005].max() < 1e-9
    np.testing.assert_allclose(route.mean([since]), old.mean([since]), atol=1e-6)


def test_a_loop_stays_without_a_seam():
    turn = 2.0 * np.pi * PHASES
    fitted = planar(mp.FourierSeries, [np.column_stack([np.cos(turn), np.sin(turn)])])
    obstacle = ball(fitted, 0.01, 0.1)
    route = Workspace(obstacles=(obstacle,)).route(fitted, {})
    assert gaps(obstacle, points(route)).min() >= 0.02
    for each in route.trajectory([1.0 - 1e-9, 0.0]):
        np.testing.assert_allclose(*each, atol=1e-3)


def test_a_model_in_millimetres_clears_an_obstacle_in_metres():
    fitted = mp.ProMP.fit([mp.Demonstration(1e3 * each, ("x_mm", "y_mm")) for each in arcs()])
    obstacle = ball(planar(), 0.5)
    route = Workspace(obstacles=(obstacle,)).route(fitted, {})
    assert 0.02 <= gaps(obstacle, points(route) / 1e3).min() < 0.025


def test_a_base_keeps_clear_of_its_map():
    free = np.ones((40, 100), dtype=bool)
    free[:23, 48:52] = False  # a wall from the bottom to y = 1.15, at x = 2.4 to 2.6
    fitted = planar(paths=[np.column_stack([0.5 + 4.0 * PHASES, 1.0 + 0.0 * PHASES])])
    route = Workspace(walls=Walls(Grid(free, 0.05)), clearance=0.25).route(fitted, {})
    wall = Shape("box", (2.5, 0.575, 0.0), (0.2, 1.15, 1.0))
    assert gaps(wall, points(route)).min() > 0.24
    assert route.mean(DENSE)[:, 1].max() < 1.76


def test_what_cannot_be_met_is_refused_with_its_place_and_cause(model):
    with pytest.raises(
        BlockedError, match=r"at phase 1.000, the end, the path would hit the sphere"
    ):
        Workspace(obstacles=(ball(model, 1.0),)).route(model, {})
    across = Shape("box", (0.5, 0.0, 0.0), (0.05, 50.0, 50.0))
    with pytest.raises(BlockedError, match=r"no way round was found: at phase 0.4.*the box at"):
        Workspace(obstacles=(across,)).route(model, {})
    with pytest.raises(mp.InputError, match=r"at phase .* 'y' would reach .* limits \[-1, 0.45\]"):
        Workspace().route(model.condition(0.6, {"y": 0.5}), {"y": (-1.0, 0.45)})
