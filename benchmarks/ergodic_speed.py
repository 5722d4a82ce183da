"""The ergodic law beside a plain transcription, and its growth with D, K and the team's size."""

import functools
import itertools

import numpy as np

from benchmarks import ergodic_chapter as chapter
from benchmarks.harness import cpu_seconds, duration_text, peak_bytes, print_table, ratio_text
from mixprim_ros.cover.ergodic.spectral_coverage import SpectralCoverage
from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.cover.simulate import Simulation
from mixprim_ros.gaussian.mixture import GaussianMixture
from mixprim_ros.util.parameters.parsing import parse


def four_gaussians(dimension):
    """Return the weights, means and correlated covariances of a target on the unit cube."""
    random = np.random.default_rng(dimension)
    roots = random.normal(0.0, 0.1 / np.sqrt(dimension), (4, dimension, dimension))
    covariances = roots @ roots.transpose(0, 2, 1) + 0.002 * np.eye(dimension)
    return np.full(4, 0.25), random.uniform(0.2, 0.8, (4, dimension)), covariances


def our_law(dimension, num_basis):
    """Return this package's law on that target."""
    mixture = GaussianMixture(*four_gaussians(dimension))
    return SpectralCoverage(mixture, np.zeros(dimension), np.ones(dimension), num_basis)


def stepping(step, dimension, *arguments):
    """Return a call that steps through random positions."""
    points = itertools.cycle(list(np.random.default_rng(0).random((64, dimension))))
    return lambda: step(next(points), *arguments)


def ratio_row(work, ours, theirs):
    """Time both sides."""
    mine, peer = cpu_seconds(ours, theirs)
    return work, duration_text(mine), duration_text(peer), ratio_text(peer / mine)


def peer_rows():
    """Check that both sides agree, then time them."""
    peers = {"": chapter.ChapterLaw, ", the peer with outer products": chapter.OuterProductLaw}
    for (note, peer), (dimension, num_basis) in itertools.product(peers.items(), ((2, 10), (6, 8))):
        ours, theirs = our_law(dimension, num_basis), peer(*four_gaussians(dimension), num_basis)
        np.testing.assert_allclose(ours.target_coefficients.ravel(), theirs.target, atol=1e-14)
        for point in np.random.default_rng(1).random((10, dimension)):
            np.testing.assert_allclose(ours.step(point, 0.01), theirs.step(point), atol=1e-8)
        steps = stepping(ours.step, dimension, 0.01), stepping(theirs.step, dimension)
        yield ratio_row(f"Ergodic step, {dimension}-D, K = {num_basis}{note}", *steps)
    plain = functools.partial(chapter.target_coefficients, *four_gaussians(6), 8)
    work = "Target coefficients, 6-D, K = 8, four Gaussians"
    yield ratio_row(work, functools.partial(our_law, 6, 8), plain)


def growth_rows():
    """Time the set-up and a step as K^D grows."""
    for dimension, num_basis in ((2, 10), (2, 100), (2, 1000), (3, 10), (4, 10), (5, 10), (6, 10)):
        set_up = functools.partial(our_law, dimension, num_basis)
        step = stepping(set_up().step, dimension, 0.01)
        times = map(duration_text, cpu_seconds(set_up, step, rounds=3))
        memory = (f"{peak_bytes(each) / 1e3:,.0f} kB" for each in (set_up, step))
        yield dimension, num_basis, f"{num_basis**dimension:,}", *times, *memory


def team_rows():
    """Time one member of a team that has 4 m² for each, with its planner and its reports."""
    for count in (1, 4, 40):
        side = int(np.ceil(np.sqrt(count)))
        room = {"domain.lower": [0.0, 0.0], "domain.upper": [2.0 * side] * 2}
        robot = {"robot.model": "differential", "robot.max_speed": 0.5}
        starts = (2.0 * np.indices((side, side)).reshape(2, -1).T + 1.0)[:count].tolist()
        build = functools.partial(Simulation, parse(ControllerParameters, room | robot), starts)
        simulation = build()
        simulation.run(2.0)
        (seconds,) = cpu_seconds(functools.partial(simulation.run, 1.0), rounds=3)
        memory = peak_bytes(lambda build=build: build().run(0.5)) / count
        report = simulation.controllers[0].report(simulation.time + 1.0) or b""
        yield count, duration_text(seconds / count), f"{memory / 1e3:,.0f} kB", len(report)


def main():
    """Print the tables."""
    header = ("Work", "mixprim_ros", "Plain NumPy", "Ratio")
    print_table("Ergodic control beside the textbook's formulas", header, peer_rows())
    header = ("D", "K", "K^D", "Set-up", "Step", "Memory of the set-up", "Memory of a step")
    print_table("Growth of the ergodic law", header, growth_rows())
    header = (
        "Members",
        "CPU per member and second, at 50 Hz",
        "Memory per member",
        "Report, bytes",
    )
    print_table("Growth with the team", header, team_rows())


if __name__ == "__main__":
    main()
