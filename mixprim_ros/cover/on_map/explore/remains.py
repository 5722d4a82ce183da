"""What is left when no frontier is worth a way, and how that is told."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from mixprim_ros.cover.on_map.explore.goals import NEAR, Outlook
from mixprim_ros.cover.on_map.floor import Floor
from mixprim_ros.cover.on_map.map_processing import Survey
from mixprim_ros.cover.on_map.router import Router
from mixprim_ros.cover.strategy import Ending
from mixprim_ros.robot.parameters import RobotParameters
from mixprim_ros.util.reason import Reason
from mixprim_ros.util.types import Array

_LEAST_LENGTH = 0.4  # m of a frontier that is worth a word
_LEAST_HOLES = 1.0  # m² that are worth a word
_MOSTLY_OPEN = 0.5  # of the edge of the free space: with more frontier, nothing was explored
_NAMED = 5  # frontiers, the longest


class Remains(NamedTuple):
    """The job's `ending`, and the `values` for its status."""

    ending: Ending
    values: dict[str, float]


def blocked(outlook: Outlook, survey: Survey, router: Router) -> Array:
    """Say which frontier cells the robot could come near to, but for unmapped obstacles."""
    roadmap = survey.terrain.roadmap
    nodes = roadmap.points[roadmap.parts == survey.part]
    nodes = nodes[router.in_zone(nodes) | (not outlook.zoned)]
    near: Array = cKDTree(nodes).query(outlook.frontiers.points)[0] < survey.terrain.keep + NEAR
    return near & outlook.wanted & ~outlook.open & ~outlook.tried


def remains(
    outlook: Outlook, survey: Survey, router: Router, robot: RobotParameters, trail: Array
) -> Remains:
    """Sum up an exploration, in which the robots have passed the (x, y) of `trail`."""
    frontiers, terrain = outlook.frontiers, survey.terrain
    barred = blocked(outlook, survey, router)
    visited = cKDTree(trail).query(frontiers.points)[0] <= terrain.keep + 2.0 * NEAR
    causes = {
        "never cleared": outlook.tried & visited,
        "is blocked": barred | (outlook.tried & ~visited),
        "is out of reach": outlook.wanted & ~(outlook.open | outlook.tried | barred),
    }
    pieces = [
        (len(piece) * frontiers.grid.resolution, frontiers.points[piece], cause)
        for cause, cells in causes.items()
        for piece in frontiers.pieces(cells)
    ]
    pieces = sorted((each for each in pieces if each[0] >= _LEAST_LENGTH), key=lambda p: -p[0])
    floor = Floor(terrain, survey.part, robot.sensor_radius, np.empty((0, 2)))
    seen = floor.sight.seen_from(trail, floor.cells.values)
    values = {
        "covered": float(seen.sum() / floor.cells.values.sum()),
        "unreachable_area": floor.unreachable_area,
        "frontiers_given_up": len(pieces),
    }
    text = f"{frontiers.known_area:.1f} m² is mapped"
    if (holes := survey.extra.scanned_area) >= _LEAST_HOLES:
        text += f" (the SLAM's map lacks {holes:.1f} m² that only the scans showed)"
    text += _listed(pieces)
    if router.start is None:
        ending = Ending("aborted", Reason("enclosed", f"obstacles enclose the robot: {text}"))
    elif not outlook.zoned:
        ending = Ending("aborted", Reason("zone_unreached", f"no way leads to the zone: {text}"))
    elif outlook.tried.any() and frontiers.open_share(outlook.wanted) > _MOSTLY_OPEN:
        stalled = f"the map does not grow, although most of its edge is open: {text}"
        ending = Ending("aborted", Reason("map_stalled", stalled))
    else:
        ending = Ending("succeeded", Reason("explored", text))
    return Remains(ending, values)


def _listed(pieces: list[tuple[float, Array, str]]) -> str:
    if not pieces:
        return ", and no frontier is left"
    parts = []
    for _, points, cause in pieces[:_NAMED]:
        x, y = points[np.square(points - points.mean(axis=0)).sum(axis=1).argmin()]
        parts.append(f"({x:.1f}, {y:.1f}) {cause}".replace("-0.0", "0.0"))
    more = f", and {len(pieces) - _NAMED} shorter ones" if len(pieces) > _NAMED else ""
    count = "one frontier" if len(pieces) == 1 else f"{len(pieces)} frontiers"
    return f". It gave up on {count}: {', '.join(parts)}{more}"
