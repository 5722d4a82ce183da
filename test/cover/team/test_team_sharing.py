"""Teams: the separation, and agreement over a network that loses, delays and parts."""

import itertools
import math
import random
import zlib
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import ergodic_coverage as benchmark
from mixprim_ros.cover.controller import ErgodicController
from mixprim_ros.cover.simulate import Simulation
from mixprim_ros.cover.team.message import Share, decode, encode
from mixprim_ros.errors import InputError
from mixprim_ros.geometry.pose import Pose
from mixprim_ros.robot.simulated_robot import SimulatedRobot
from mixprim_ros.robot.simulator_parameters import ImperfectionParameters
from mixprim_ros.util.size_limits import MAX_TEAM_SOURCES
from support.coverage import BENCH_AND_DOOR, IMPERFECT, assert_within_limits, gaussians, parameters

CROWDED = gaussians([1.0], [[2.0, 2.0]], [0.05 * np.eye(2)])


class Network:
    """Members whose reports are lost by chance, and arrive up to `delay` seconds late."""

    def __init__(self, loss=0.3, delay=0.3, target=BENCH_AND_DOOR, **keys):
        self.settings = parameters(target, team__name="crew", rate=20.0, **keys)
        self.members, self.parted, self.sizes, self.nearest = {}, set(), [], math.inf
        self.loss, self.delay, self.random = loss, delay, random.Random(0)
        self.now, self.in_transit = 0.0, []

    def join(self, name, start):
        controller = ErgodicController(self.settings, name)
        controller.start()
        differential = self.settings.robot.model == "differential"
        robot = SimulatedRobot(start, 0.0, ImperfectionParameters(), differential=differential)
        self.members[name] = controller, robot
        return controller

    def run(self, duration):
        for _ in range(round(duration * 20)):
            self.now = now = self.now + 0.05
            for due, name, report in self.in_transit:
                if due <= now and name in self.members:
                    self.members[name][0].hear(report, now)
            self.in_transit = [each for each in self.in_transit if each[0] > now]
            for name, (controller, robot) in self.members.items():
                controller.observe(*robot.measure(now), now)
                robot.advance(controller.step(now), 0.05)
                controller.plan(now)
                if report := controller.report(now):
                    self.send(name, report)
            for (_, a), (_, b) in itertools.combinations(self.members.values(), 2):
                self.nearest = min(self.nearest, math.dist(a.position, b.position))

    def send(self, sender, report):
        self.sizes.append(len(report))
        for name in self.members:
            linked = (sender in self.parted) == (name in self.parted)
            if linked and self.random.random() > self.loss:
                self.in_transit.append(
                    (self.now + self.random.uniform(0, self.delay), name, report)
                )

    def settle(self):
        """Stop everyone, let them talk, and return the seconds covered that they agree on."""
        for controller, _ in self.members.values():
            controller.stop(self.now)
        self.run(5.0)
        totals = [covered(controller) for controller, _ in self.members.values()]
        np.testing.assert_allclose(totals, [totals[0]] * len(totals), atol=1e-9)
        return totals[0][0]


def covered(controller):
    return 4.0 * sum(share.values for share in controller.coverage().shares)


def member(name="a", **keys):
    """A member that has covered a second, and its report."""
    controller = ErgodicController(parameters(**{"team__name": "crew", **keys}), name)
    controller.start()
    for now in np.arange(0.0, 1.01, 0.1).tolist():
        controller.observe(Pose(now, (1.0, 1.0, 0.0)), now)
        controller.step(now)
        controller.plan(now)
    return controller, controller.report(1.0)


@pytest.mark.slow
def test_four_robots_do_in_36_seconds_what_one_does_in_120():
    one, four = [], []
    for target, start in map(benchmark.random_case, range(benchmark.TARGETS)):
        paths = benchmark.robots(target, start, "differential", team=True, rate=10.0)
        assert benchmark.least_distance(paths) >= 0.4
        four.append(benchmark.score(target, paths))
        one.append(
            benchmark.score(target, benchmark.robots(target, start, "differential", rate=10))
        )
    assert np.mean(four) <= np.mean(one)


@pytest.mark.parametrize("imperfections", [None, IMPERFECT])
@pytest.mark.parametrize("law", ["planner", "plain"])
@pytest.mark.parametrize("model", ["holonomic", "differential"])
def test_robots_that_want_the_same_spot_keep_apart(model, law, imperfections):
    settings = parameters(CROWDED, robot__model=model, law=law, rate=10.0, team__separation=0.6)
    paths = Simulation(settings, benchmark.TEAM_STARTS, imperfections).run(25.0)
    assert benchmark.least_distance(paths.positions) >= 0.6
    assert_within_limits(paths, settings)


@pytest.mark.parametrize("model", ["holonomic", "differential"])
def test_the_discs_of_robots_that_are_wider_than_the_separation_never_touch(model):
    network = Network(0.0, 0.05, CROWDED, robot__model=model, law="plain")
    for radius, start in [(0.1, (1.0, 1.0)), (0.6, (3.0, 3.0))]:
        robot = replace(network.settings.robot, radius=radius)
        network.settings = replace(network.settings, robot=robot)
        network.join(str(radius), start)
    network.run(10.0)
    assert 0.7 < network.nearest < 0.85


@pytest.mark.parametrize("model", ["holonomic", "differential"])
def test_robots_that_start_on_top_of_each_other_part(model):
    paths = Simulation(parameters(robot__model=model, rate=10.0), [(2.0, 2.0)] * 3).run(25.0)
    assert benchmark.least_distance(paths.positions[-50:]) >= 0.4


@pytest.mark.parametrize("model", ["holonomic", "differential"])
def test_the_separation_holds_when_reports_are_lost(model):
    network = Network(delay=0.05, target=CROWDED, robot__model=model)
    for index, start in enumerate(benchmark.TEAM_STARTS):
        network.join(str(index), start[:2])
    network.run(20.0)
    assert network.nearest >= 0.4


def test_members_agree_after_loss_a_partition_a_death_a_restart_and_a_late_join():
    network = Network()
    a = network.join("a", (1.0, 1.0))
    network.join("b", (3.0, 1.0))
    network.join("c", (2.0, 3.0))
    network.run(5.0)
    assert a.teammates == ["b", "c"]
    network.parted = {"a"}
    network.run(6.0)
    assert (a.teammates, a.state) == ([], "covering")
    del network.members["c"]  # what it covered while parted reaches a only through b
    network.join("b2", (0.5, 3.5))
    network.run(2.0)
    network.join("b", network.members["b"][1].position[:2])
    network.parted = set()
    network.run(3.0)
    assert network.settle() == pytest.approx(16.0 + 13.0 + 11.0 + 5.0 + 3.0, abs=1.0)
    assert max(network.sizes) <= max(network.sizes[:100]) + 40


def test_a_reset_reaches_the_team_and_a_parted_member_later():
    network = Network()
    a = network.join("a", (1.0, 1.0))
    network.join("b", (3.0, 1.0))
    network.join("c", (2.0, 3.0))
    network.run(3.0)
    network.settle()
    network.parted = {"c"}
    a.reset()
    network.run(2.0)
    network.parted = set()
    assert network.settle() == 0.0


def test_a_member_that_restarts_from_its_file_is_not_counted_twice():
    network = Network()
    a = network.join("a", (1.0, 1.0))
    network.join("b", (3.0, 1.0))
    network.run(3.0)
    saved = a.coverage()
    network.run(2.0)
    before = network.settle()
    network.join("a", (1.0, 1.0)).restore(saved)
    assert network.settle() == pytest.approx(before)


@pytest.mark.parametrize(
    "keys", [{"num_basis": 8}, {"domain__upper": [4.0, 5.0]}, {"global_frame": "map"}]
)
def test_a_member_with_another_basis_domain_or_frame_is_reported_and_not_mixed_in(keys):
    (ours, _), (_, report) = member(), member("odd", **keys)
    before = ours.metric
    with pytest.raises(InputError, match="teammate 'odd' is not mixed in"):
        ours.hear(report, 1.0)
    assert ours.metric == before
    assert ours.teammates == ([] if "global_frame" in keys else ["odd"])


def test_its_own_reports_and_those_of_other_teams_are_ignored():
    ours, echo = member()
    ours.hear(echo, 1.0)
    ours.hear(member(team__name="others")[1], 1.0)
    assert (ours.teammates, covered(ours)[0]) == ([], pytest.approx(1.0))


def test_endless_restarts_keep_a_bounded_number_of_shares():
    ours, report = member()[0], decode(member("b")[1], 1.0)
    for run in range(1, MAX_TEAM_SOURCES + 50):
        ours.hear(encode(report._replace(shares=(Share(run, run, report.shares[0].values),))), 1.0)
    assert len(ours.coverage().shares) == MAX_TEAM_SOURCES + 1


@pytest.mark.parametrize("values", [[1.0], [math.nan] * 100, [-1.0] * 100, [1.0] + [5.0] * 99])
def test_a_share_that_no_path_gives_is_refused(values):
    ours, report = member()[0], decode(member("b")[1], 1.0)
    with pytest.raises(InputError):
        ours.hear(encode(report._replace(shares=(Share(7, 1, np.array(values)),))), 1.0)
    assert covered(ours)[0] == pytest.approx(1.0)


def test_a_damaged_report_is_refused_or_harmless_even_with_a_right_checksum():
    (ours, _), (_, report), draw = member(), member("b"), random.Random(0)
    for trial in range(1500):
        body = bytearray(report[:-4])
        at = draw.randrange(draw.choice([body.index(b"\n"), 500, len(body)]))
        body[at : at + draw.choice([0, 1, 1, 1, 9])] = draw.choice(
            [b"", b"-", b"[", b"null", b"1e999", b"\xff", draw.randbytes(1)]
        )
        sealed = trial % 5 and zlib.crc32(body)
        try:
            ours.hear(bytes(body) + sealed.to_bytes(4, "little"), 1.0)
        except InputError:
            continue
        assert sealed
        assert np.isfinite(ours.step(1.0)).all()
        assert ours.metric is None or math.isfinite(ours.metric)
