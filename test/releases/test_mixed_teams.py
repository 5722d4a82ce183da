"""A team may have members of every release.

`team_reader.txt` is a release's own reader, with today's imports. `*_message.bin` is what its
member "1" sent, in a simulated team that had started at `STARTS`.
"""

import dataclasses
import runpy
from pathlib import Path

import pytest

from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.cover.simulate import Simulation
from mixprim_ros.maps.map_file import read_map
from mixprim_ros.util.parameters.yaml_file import load_parameters

READERS = sorted(Path(__file__).parent.glob("*/team_reader.txt"))
STARTS = [(1.0, 1.0), (2.0, 1.0)]
RADIUS = 0.3


@pytest.mark.parametrize("reader", READERS, ids=lambda path: path.parent.name)
@pytest.mark.parametrize("name", ["cover_sim", "cover_map"], ids=["in a box", "on a map"])
def test_old_and_new_members_understand_each_other(reader, name):
    release, decode = reader.parent, runpy.run_path(str(reader))["decode"]
    file = release / "config" / f"{name}.yaml"
    parameters = load_parameters(file, ControllerParameters, "ergodic_controller")
    wide = dataclasses.replace(parameters.robot, radius=RADIUS)
    grid = read_map(release / "flat.yaml") if parameters.use_map else None
    team = Simulation(dataclasses.replace(parameters, robot=wide), STARTS, grid=grid)
    team.run(0.1)
    member, message = team.controllers[0], (release / f"{name}_message.bin").read_bytes()
    old = decode(message, 0.0)

    member.hear(message, team.time)
    assert member.teammates == ["1", "1"]
    assert old.source in [share.source for share in member.coverage().shares]

    sent = [decode(member.report(team.time + later), 0.0) for later in (0.2, 5.0, 10.0)]
    assert {(new.team, new.signature) for new in sent} == {(old.team, old.signature)}
    sizes = {share.values.size for new in sent for share in new.shares}
    assert sizes == {old.shares[0].values.size}
    assert sent[0].motion.position[:2] == pytest.approx(STARTS[0], abs=0.1)
    assert parameters.team.separation + sent[0].motion.margin >= 2.0 * RADIUS
