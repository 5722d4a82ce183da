"""A line with corners becomes a course that a robot can follow."""

import numpy as np

from benchmarks.map_rig import ON_A_MAP
from mixprim_ros.cover.ergodic.targets import UniformTarget
from mixprim_ros.cover.on_map.map_processing import survey
from mixprim_ros.cover.on_map.router import Router
from mixprim_ros.cover.on_map.smooth_course import smooth_course
from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.cover.strategy import World
from mixprim_ros.util.parameters.parsing import parse
from support.maps import floor


def test_every_heading_leads_along_the_line_also_where_an_arc_begins_at_a_stop():
    parameters = parse(ControllerParameters, ON_A_MAP)
    room = survey(parameters, World(UniformTarget(), floor(6.0, 6.0), None, (3.0, 3.0, 0.0)), None)
    router = Router(room, parameters.robot, np.array([3.0, 3.0]), [])
    random = np.random.default_rng(0)
    for _ in range(50):
        ways = np.cumsum(random.uniform(-0.5, 0.5, 4)) + np.pi
        line = np.cumsum(np.append(3.0 + 3.0j, random.uniform(0.1, 0.6, 4) * np.exp(1j * ways)))
        corners = np.column_stack([line.real, line.imag])
        course = smooth_course(corners, random.choice([0.0, 0.3], 5), router, parameters.robot)
        assert np.diff(course.distances).min() > 1e-5
        assert np.cos(course.headings[:-1, None] - ways).max(axis=1).min() > 0.95
        np.testing.assert_allclose(course.points[[0, -1]], corners[[0, -1]], atol=1e-3)
        assert course.corners[0] > 0
