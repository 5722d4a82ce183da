import contextlib
import random
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from benchmarks import map_rig as rig
from mixprim_ros.cover.team.message import decode, encode
from mixprim_ros.errors import InputError
from mixprim_ros.robot.state import Teammate
from support.maps import floor

HALL, STARTS = floor(9.0, 6.0), [(1.0, 1.0), (1.0, 2.0), (2.0, 1.0)]


def swept(*positions):
    points = np.concatenate([each.reshape(-1, 2) for each in positions])
    return rig.in_sight(HALL, rig.floor_cells(HALL, STARTS[0]), points, 0.5).mean()


def test_a_team_divides_a_sweep_although_packets_are_lost():
    alone = rig.simulation(HALL, STARTS[:1], rig.SWEEP).run(400.0).times[-1]
    apart = [(1.0, 1.0), (4.5, 1.0), (8.0, 1.0)]
    team = rig.simulation(HALL, apart, rig.SWEEP, {"robot.radius": 0.25})
    team.packet_loss = 0.3
    paths = team.run(alone)
    assert [each.state for each in team.controllers] == ["succeeded"] * 3
    assert swept(paths.positions[paths.times < 0.55 * alone]) > 0.95
    assert paths.times[-1] < 0.65 * alone
    assert min(pdist(positions).min() for positions in paths.positions) > 0.5
    truth = swept(paths.positions)
    assert truth > 0.985
    for each in team.controllers:
        assert each.status_values()["covered"] == pytest.approx(truth, abs=0.01)


@pytest.mark.slow
def test_members_that_turn_slowly_get_less_floor_where_posts_stand():
    posts = [(x, y, x + 0.1, y + 0.1) for x in (1.2, 2.4, 3.6) for y in (1.2, 2.4, 3.6)]
    team = rig.simulation(
        floor(12.0, 5.0, *posts), [(5.5, 2.5), (6.5, 2.5)], rig.SWEEP, rig.CLEANER
    )
    team.run(3.0)
    posts_side, open_side = (each.course for each in team.controllers)
    assert posts_side[10:, 0].mean() < open_side[:, 0].mean()
    assert open_side[:, 0].min() < 4.6
    paths = team.run(600.0)
    assert [each.state for each in team.controllers] == ["succeeded"] * 2
    assert paths.commands.any(axis=2).mean() > 0.9


@pytest.mark.slow
@pytest.mark.parametrize("loss", ["dies", "is stopped", "restarts"])
def test_the_others_finish_the_part_of_a_member_that(loss):
    team = rig.simulation(HALL, STARTS, rig.SWEEP)
    team.packet_loss = 0.3
    before = team.run(25.0).positions
    if loss == "dies":
        del team.controllers[2], team.robots[2], team._commands[2]
    elif loss == "is stopped":
        team.controllers[2].stop(team.time)
    else:
        team.controllers[2] = rig.simulation(HALL, STARTS, rig.SWEEP).controllers[2]
    after = team.run(130.0).positions
    assert [each.state for each in team.controllers[:2]] == ["succeeded"] * 2
    assert swept(before, after) > 0.985


def test_the_time_spent_crosses_a_link_that_loses_every_large_message():
    team = rig.simulation(HALL, STARTS[:2])
    team.packet_loss = 0.3
    team.run(25.0)
    for each in team.controllers:
        own, other = (share.values[0] for share in each.coverage().shares)
        assert own == pytest.approx(25.0, abs=1.0)
        assert other > 15.0


def test_members_with_differently_placed_maps_share_what_is_covered():
    turned = replace(HALL, values=np.rot90(HALL.values), origin=(9.05, -0.05, 0.5 * np.pi))
    team = rig.simulation(HALL, STARTS[:2], rig.SWEEP)
    team.controllers[1].set_map(turned)
    team.controllers[1].stop(0.0)
    team.run(15.0)
    team.controllers[0].stop(team.time)
    team.run(2.0)
    first, second = (each.status_values()["covered"] for each in team.controllers)
    assert first > 0.1
    assert second == pytest.approx(first, abs=0.002)


def test_a_damaged_piece_is_refused_or_harmless():
    team, rng = rig.simulation(floor(3.0, 3.0), STARTS[:2], rig.SWEEP), random.Random(0)
    team.run(3.0)
    sender, receiver = team.controllers
    for step in range(1, 300):
        report = decode(sender.report(team.time + 0.1 * step), 0.0)
        piece = bytearray(report.piece or b"F")
        piece[rng.randrange(min(len(piece), 60))] = rng.randrange(256)
        piece = bytes(piece[: rng.choice([len(piece), rng.randrange(60)])])
        with contextlib.suppress(InputError):
            receiver.hear(encode(report._replace(piece=piece)), team.time)
        assert 0.0 <= receiver.status_values()["covered"] <= 1.0
    assert np.isfinite(team.run(1.0).commands).all()


@pytest.mark.parametrize("period", [2.3, 3.1])
def test_braking_for_a_teammate_in_a_bend_keeps_the_clearance(period):
    grid = floor(2.4, 2.4)
    centres = grid.to_world(np.moveaxis(np.indices(grid.values.shape), 0, -1))
    grid.values[np.linalg.norm(centres - 1.2, axis=-1) > 1.1] = 100
    team = rig.simulation(
        grid, [(1.2, 0.5)], rig.SWEEP, rig.CLEANER, {"robot.max_acceleration": 0.3}
    )
    steering = team.controllers[0]._filter
    drive = steering.drive

    def with_a_teammate_now_and_then(state, strategy):
        x, y = (
            state.position[0] + np.cos(state.yaw) * 0.6,
            state.position[1] + np.sin(state.yaw) * 0.6,
        )
        mate = Teammate(state.time, (x, y, 0.0), (0.0,) * 3, (x, y, 0.0), 0.0, None, 0.3)
        return drive(state._replace(teammates=[mate] * (state.time % period < 0.8)), strategy)

    steering.drive = with_a_teammate_now_and_then
    gaps = rig.wall_gaps(grid, team.run(60.0).positions)
    assert gaps.min() > 0.314  # the collision check keeps 5 mm beyond the clearance
