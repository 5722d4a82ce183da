"""The scenes' files, read with none of this package's code."""

import math
import xml.etree.ElementTree as ET
from pathlib import Path

import numpy as np
import yaml

ROOT = Path(__file__).resolve().parents[2]
RESOURCES = ROOT / "resource" / "gazebo"
CONFIG = ROOT / "config" / "gazebo"
MOBILE_SCENES = ("room", "rooms", "team")
ARM = ET.parse(RESOURCES / "models" / "mixprim_arm" / "arm.urdf").getroot()
JOINTS = [joint.get("name") for joint in ARM.findall("joint[@type='revolute']")]
VIA_POINT = (0.0, 0.75, -0.7)  # the launch file's, half-way through the motion
# The four rooms' floors, as x and y of the lower and upper corner.
ROOMS = np.array([[0, 0, 3.4, 2.4], [3.5, 0, 7, 2.4], [0, 2.5, 3.4, 5], [3.5, 2.5, 7, 5]])


def numbers(element, path):
    return np.array(element.findtext(path).split(), dtype=float)


def world(scene):
    return ET.parse(RESOURCES / "worlds" / f"{scene}.sdf").find("world")


def model(name):
    return ET.parse(RESOURCES / "models" / name / "model.sdf").find("model")


def plugin(element, name):
    return element.find(f".//plugin[@name='gz::sim::systems::{name}']")


def bridge(scene):
    return yaml.safe_load((CONFIG / f"{scene}_bridge.yaml").read_text())


def settings(scene):
    (node,) = yaml.safe_load((CONFIG / f"{scene}.yaml").read_text()).values()
    return node["ros__parameters"]


def starts(scene):
    """Return each robot's x and y, by its name in Gazebo."""
    robots = world(scene).findall("include[uri='model://mixprim_rover']")
    return {robot.findtext("name"): numbers(robot, "pose")[:2] for robot in robots}


def building(scene):
    include = world(scene).find("include")
    assert include.find("pose") is None, "the building's frame is the world's"
    return model(include.findtext("uri").removeprefix("model://"))


def walls(scene):
    """Return the walls as rows of x and y of the lower and the upper corner."""
    return _boxes(building(scene).findall("link[@name='walls']/collision"))


def crates(scene):
    """Return the obstacles that the map lacks, likewise."""
    return _boxes(world(scene).findall("model[@name='crates']/link/collision"))


def obstacles(scene):
    return np.concatenate([walls(scene), crates(scene)])


def _boxes(collisions):
    boxes = []
    for each in collisions:
        pose, half = numbers(each, "pose"), numbers(each, "geometry/box/size")[:2] / 2
        assert not pose[3:].any(), "boxes follow the axes"
        boxes.append([*(pose[:2] - half), *(pose[:2] + half)])
    return np.reshape(boxes, (-1, 4))


def distances(points, boxes):
    """Return the distance from each point to each box, which is 0 inside it."""
    points = np.asarray(points)[:, None]
    outside = np.maximum(boxes[:, :2] - points, points - boxes[:, 2:]).clip(min=0.0)
    return np.linalg.norm(outside, axis=-1)


def floor(scene):
    """Return the centres of the 5 cm cells in the building that no obstacle stands on."""
    boxes = obstacles(scene)
    x, y = (np.arange(boxes[:, i].min() + 0.025, boxes[:, i + 2].max(), 0.05) for i in (0, 1))
    points = np.dstack(np.meshgrid(x, y)).reshape(-1, 2)
    return points[distances(points, boxes).min(axis=1) > 0.0]


def in_sight(scene, points, places, radius):
    """Tell which points lie within `radius` of one of the places, with no obstacle between."""
    boxes, seen = obstacles(scene), np.zeros(len(points), dtype=bool)
    along = np.linspace(0.0, 1.0, 12)[:, None, None]
    for place in places:
        (near,) = np.nonzero(~seen & (np.linalg.norm(points - place, axis=1) <= radius))
        lines = (place + along * (points[near] - place)).reshape(-1, 2)
        seen[near] = distances(lines, boxes).min(axis=1).reshape(len(along), -1).all(axis=0)
    return seen


def rover_radius():
    return float(model("mixprim_rover").findtext(".//collision[@name='body']//radius"))


def gaussians(scene):
    """Return the target's weights, means and covariances, by name."""
    target = settings(scene)["target"]
    return {
        name: (each["weight"], np.array(each["mean"]), np.reshape(each["covariance"], (2, 2)))
        for name in target["gaussians"]
        for each in [target[name]]
    }


def density(scene, points):
    total = 0.0
    for weight, mean, covariance in gaussians(scene).values():
        squares = np.sum((points - mean) @ np.linalg.inv(covariance) * (points - mean), axis=-1)
        total += weight * np.exp(-squares / 2) / (math.tau * np.linalg.det(covariance) ** 0.5)
    return total


def ergodic_metrics(scene, points):
    """Return ε of points that are evenly spaced in time, and ε of uniform coverage."""
    lower, upper = (np.array(settings(scene)["domain"][end]) for end in ("lower", "upper"))
    waves = np.arange(10)

    def coefficients(at, weights=None):
        x, y = np.cos(np.pi * ((at - lower) / (upper - lower)).T[..., None] * waves)
        return np.average(x[:, :, None] * y[:, None, :], axis=0, weights=weights) / 4

    centres = (np.arange(100) + 0.5) / 100
    grid = lower + (upper - lower) * np.dstack(np.meshgrid(centres, centres)).reshape(-1, 2)
    target = coefficients(grid, density(scene, grid))
    importance = (1.0 + waves[:, None] ** 2 + waves**2) ** -1.5
    return [np.sum(importance * (coefficients(at) - target) ** 2) for at in (points, grid)]
