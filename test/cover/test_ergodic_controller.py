"""The controller that the node drives: how well it covers, and when it stops."""

import dataclasses
import gc
import math
import pickle
import tracemalloc

import numpy as np
import pytest
from transforms3d.euler import euler2quat

from benchmarks import ergodic_coverage as benchmark
from mixprim_ros.cover.controller import ErgodicController
from mixprim_ros.cover.ergodic.cosine_basis import CosineBasis
from mixprim_ros.cover.ergodic.metric import path_metric
from mixprim_ros.cover.ergodic.targets import GridTarget, UniformTarget
from mixprim_ros.cover.simulate import Paths, Simulation
from mixprim_ros.cover.target_loading import load_target
from mixprim_ros.errors import InputError
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.geometry.pose import STOP, Command, Pose
from mixprim_ros.robot.simulator_parameters import ImperfectionParameters
from support.coverage import BENCH_AND_DOOR, IMPERFECT, assert_within_limits, gaussians, parameters

MODELS = ["holonomic", "differential"]


def moving(**keys):
    """A simulation whose robot is under way, and its controller."""
    simulation = Simulation(parameters(BENCH_AND_DOOR, rate=20.0, **keys), [(2.0, 2.0)])
    assert simulation.run(2.0).commands[-1].any()
    return simulation, simulation.controllers[0]


def spot(x, y, variance=0.05):
    return gaussians([1.0], [[x, y]], [variance * np.eye(2)])


def test_a_differential_robot_covers_about_as_well_as_the_ideal_point():
    cases = [benchmark.random_case(seed) for seed in range(4)]
    ideal = [benchmark.score(case[0], benchmark.ideal_point(*case)) for case in cases]
    ours = [
        benchmark.score(case[0], benchmark.robots(*case, "differential", rate=10.0))
        for case in cases
    ]
    assert np.mean(ours) <= 1.1 * np.mean(ideal)


@pytest.mark.parametrize("law", ["planner", "plain"])
@pytest.mark.parametrize(
    ("model", "sides"),
    [("holonomic", [4.0, 3.0, 2.0]), ("holonomic", [4.0]), ("differential", [12.0, 1.5])],
)
def test_any_box_is_covered_far_better_than_uniformly(model, sides, law):
    sides = np.array(sides)
    target = gaussians([1, 1], [0.3 * sides, 0.7 * sides], [np.diag((sides / 12) ** 2)] * 2)
    box = {"domain.lower": (0.0 * sides).tolist(), "domain.upper": sides.tolist()}
    settings = parameters(target, box, robot__model=model, law=law, rate=5.0, num_basis=8)
    simulation = Simulation(settings, [(*(0.5 * sides), 2.0)])
    paths = simulation.run(max(120.0, 20.0 * sides.max()))
    basis = CosineBasis(0.0 * sides, sides, 8)
    wanted = load_target(settings).coefficients(basis)
    positions = paths.positions[1:, 0]
    metric = path_metric(basis, wanted, positions, np.diff(paths.times))[1][-1]
    visited = basis.project(positions, np.full(len(positions), 1.0 / len(positions)))
    ours, uniform = (
        np.sum(basis.control_weights * (each - wanted) ** 2)
        for each in (visited, UniformTarget().coefficients(basis))
    )
    assert ours < 0.25 * uniform
    assert simulation.controllers[0].metric == pytest.approx(metric)


def test_a_differential_robot_neither_dithers_nor_spins():
    settings = parameters(BENCH_AND_DOOR, robot__model="differential", rate=20.0)
    commands = Simulation(settings, [(0.0, 0.0, -2.0)]).run(60.0).commands[100:, 0]
    turns = np.sign(commands[np.abs(commands[:, 5]) > 0.05, 5])
    assert np.count_nonzero(np.diff(turns)) < 40
    assert commands[:, 0].min() >= 0.0
    assert commands[:, 0].mean() > 0.3


@pytest.mark.parametrize("imperfections", [None, IMPERFECT])
@pytest.mark.parametrize("model", MODELS)
def test_on_a_tiny_gaussian_the_robot_arrives_and_rests(model, imperfections):
    settings = parameters(spot(3.0, 1.0, 1e-4), robot__model=model, rate=20.0)
    paths = Simulation(settings, [(0.5, 3.0, 2.0)], imperfections).run(30.0)
    assert math.dist(paths.positions[-1, 0], (3.0, 1.0)) < (0.08 if imperfections else 0.01)
    assert not paths.commands[-100:].any()
    assert_within_limits(paths, settings)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("start", [(-0.49, 2.0, 3.0), (4.3, 4.3, 0.7), (-0.4, 0.01, -1.6)])
def test_from_just_outside_it_returns_slowly(model, start):
    simulation = Simulation(parameters(BENCH_AND_DOOR, robot__model=model, rate=20.0), [start])
    simulation.run(1.0)
    assert simulation.controllers[0].state == "returning"
    paths = simulation.run(15.0)
    gaps = np.linalg.norm(np.maximum(np.abs(paths.positions[:, 0] - 2.0) - 2.0, 0.0), axis=1)
    assert (np.diff(gaps) <= 1e-12).all()
    assert gaps[-1] == 0.0
    assert np.linalg.norm(paths.commands[gaps > 0.0, 0, :3], axis=1).max() <= 0.1 + 1e-9


def test_further_out_it_stands_still_and_says_why():
    simulation = Simulation(parameters(), [(4.4, 4.4)])
    assert not simulation.run(2.0).commands.any()
    assert "outside the domain" in simulation.controllers[0].reason


def test_nothing_moves_before_the_start_a_pose_and_a_target():
    controller, pose = ErgodicController(parameters(target__source="grid")), (1.0, 1.0, 0.0)
    assert (controller.step(0.0), controller.state) == (STOP, "stopped")
    controller.start()
    assert (controller.step(0.02), controller.reason) == (STOP, "no pose has arrived yet")
    controller.observe(Pose(0.04, pose), 0.04)
    assert controller.step(0.04) == STOP
    assert "~/target" in controller.reason
    assert (controller.metric, controller.pictures()) == (None, None)


@pytest.mark.parametrize("position", [None, (math.nan, 2.0, 0.0), (0.5, 0.5, 0.0)])
def test_a_stale_broken_or_jumping_pose_stops_it_at_once_and_it_recovers_from_rest(position):
    simulation, controller = moving()
    now = simulation.time + (0.5 if position is None else 0.0)
    if position is not None:
        controller.observe(Pose(now, position), now)
    assert controller.step(now) == STOP
    assert "pose" in controller.reason
    paths = simulation.run(3.0)
    assert controller.state == "covering"
    assert_within_limits(paths, parameters(rate=20.0))


def test_a_clock_that_jumps_back_does_no_harm():
    simulation, controller = moving()
    robot, before, commands = simulation.robots[0], controller.coverage().shares[0].values[0], []
    for now in np.arange(0.0, 2.0, 0.05).tolist():
        controller.observe(Pose(now, robot.position), now)
        commands.append(controller.step(now))
        controller.plan(now)
        robot.advance(commands[-1], 0.05)
    assert commands[0] == STOP != commands[-1]
    assert 1.0 < 4.0 * (controller.coverage().shares[0].values[0] - before) < 2.0


def test_stopped_time_does_not_count_and_only_a_reset_forgets():
    simulation, controller = moving()
    controller.stop(simulation.time)
    metric = controller.metric
    assert not simulation.run(5.0).commands.any()
    assert (controller.metric, controller.state) == (metric, "stopped")
    controller.start()
    simulation.run(1.0)
    assert 4.0 * controller.coverage().shares[0].values[0] == pytest.approx(2.9)
    controller.reset()
    assert controller.metric is None


@pytest.mark.parametrize("frame", ["body", "world"])
def test_a_tilted_tool_moves_as_an_upright_one(frame):
    box = {"domain.lower": [0.0] * 3, "domain.upper": [1.0] * 3}
    runs = [Simulation(parameters(box, command__frame=frame), [(0.2, 0.3, 0.4)]) for _ in range(2)]
    runs[1].robots[0].orientation = tuple(euler2quat(2.0, 0.5, -1.0).tolist())
    np.testing.assert_allclose(*(run.run(1.0).positions for run in runs), atol=1e-6)


@pytest.mark.parametrize("model", MODELS)
def test_the_fence_holds_with_a_long_lag_and_with_late_poses_that_are_stamped_as_new(model):
    flaws = ImperfectionParameters(pose_latency=0.2, velocity_lag=0.3)
    target = gaussians([1, 1], [[0.0, 0.0], [4.0, 2.0]], [0.01 * np.eye(2)] * 2)
    settings = parameters(target, robot__model=model, rate=20.0, robot__max_acceleration=2.0)
    simulation = Simulation(settings, [(2.0, 2.0)], flaws)
    robot = simulation.robots[0]
    measure = robot.measure
    robot.measure = lambda now: [pose._replace(stamp=now) for pose in measure(now)]
    positions = simulation.run(90.0).positions
    assert 0.0 < positions.min() < 0.3
    assert 3.7 < positions.max() < 4.0


def test_a_new_target_comes_through_a_job_that_another_process_can_run():
    simulation, controller = moving()
    controller.set_target(load_target(parameters(spot(3.2, 3.2))))
    job = pickle.loads(pickle.dumps(controller.take_job()))
    assert controller.take_job() is None
    assert simulation.run(1.0).commands[-1].any()
    controller.finish(pickle.loads(pickle.dumps(job())))
    centre = simulation.run(30.0).positions[-300:, 0].mean(axis=0)
    assert math.dist(centre, (3.2, 3.2)) < 0.25
    for picture in controller.pictures():
        peak = np.unravel_index(picture.values.argmax(), picture.values.shape)
        assert math.dist(picture.to_world(peak), (3.2, 3.2)) < 0.3


def test_a_useless_target_is_refused_and_the_old_one_stays():
    simulation, controller = moving()
    metric = controller.metric
    controller.set_target(GridTarget(Grid(np.ones((2, 2)), 1.0, (9.0, 9.0, 0.0))))
    with pytest.raises(InputError, match="empty inside the domain"):
        controller.prepare()
    assert controller.metric == metric
    assert simulation.run(1.0).commands[-1].any()


def test_with_a_short_memory_old_coverage_fades():
    simulation = Simulation(parameters(spot(1.0, 1.0), coverage__memory=10.0, rate=10.0), [(1, 1)])
    controller = simulation.controllers[0]
    simulation.run(30.0)
    controller.set_target(load_target(parameters(spot(3.0, 3.0))))
    simulation.run(70.0)
    assert 4.0 * controller.coverage().shares[0].values[0] == pytest.approx(10.0, rel=0.02)
    assert controller.metric < 1e-3


def test_memory_does_not_grow_with_time():
    settings = parameters(BENCH_AND_DOOR, rate=20.0)
    simulation = Simulation(settings, [(1.0, 1.0), (3.0, 3.0)], IMPERFECT)
    tracemalloc.start()
    simulation.run(2.0)
    gc.collect()
    before = tracemalloc.get_traced_memory()[0]
    simulation.run(12.0)
    gc.collect()
    after = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert after - before < 10_000


def test_a_strategys_fault_never_reaches_the_robot():
    simulation, controller = moving()
    controller._strategy.steer = lambda state: Command((math.nan, 0.0, 0.0), (0.0, 0.0, 0.0))
    assert not simulation.run(0.5).commands.any()
    assert "not finite" in controller.reason


@pytest.mark.parametrize("imperfections", [None, IMPERFECT])
@pytest.mark.parametrize("model", MODELS)
def test_the_fence_and_the_limits_hold_whatever_a_strategy_asks(model, imperfections):
    settings, random = parameters(robot__model=model, rate=20.0), np.random.default_rng(0)
    simulation, paths = Simulation(settings, [(2.0, 2.0)], imperfections), []
    for x, y, turn in random.uniform(-9.0, 9.0, (12, 3)).tolist():
        wild = Command((x, y, 1.0), (1.0, 1.0, turn**3 / 200.0))
        simulation.controllers[0]._strategy.steer = lambda state, wild=wild: wild
        paths.append(simulation.run(8.0))
    whole = Paths(*map(np.concatenate, zip(*map(dataclasses.astuple, paths), strict=True)))
    assert 1.8 < np.abs(whole.positions - 2.0).max() <= 2.0
    assert_within_limits(whole, settings)


def test_a_large_basis_works():
    settings = parameters(BENCH_AND_DOOR, num_basis=128, rate=10.0)
    assert np.ptp(Simulation(settings, [(2.0, 2.0)]).run(4.0).positions) > 0.3
