"""A pick from a block to a tray, and an arm to play it, judged by Pinocchio's own routines."""

import itertools

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import mixprim_ros as mp
from support.motions import POSE

DENSE = np.linspace(0.0, 1.0, 2001)
DOWN = Rotation.from_euler("y", np.pi)
HOME = np.array([0.35, 0.0, 0.45])
GRASP, RELEASE = 0.35, 0.85  # phases
READY = {7: [0.0, 0.2, 0.0, 1.4, 0.0, 1.54, 0.0], 6: [0.0, 0.2, 1.4, 0.0, 1.54, 0.0]}
# Each joint's axis, its link's length and its range to either side.
_JOINTS = [("z", 0.3, 2.9), ("y", 0.2, 2.0), ("z", 0.2, 2.9), ("y", 0.2, 2.6), ("z", 0.2, 2.9)]
_JOINTS += [("y", 0.1, 2.2), ("z", 0.06, 3.0)]


def arm_urdf(joints=7, shapes=True):
    """An arm of upright cylinders, whose `tool` lies 8 cm past the last."""
    chain = _JOINTS if joints == 7 else [_JOINTS[0], ("y", 0.4, 2.0), *_JOINTS[3:]]
    parts, offset = ['<link name="link0"/>'], 0.0
    for at, (axis, length, reach) in enumerate(chain, 1):
        shape = f"""<collision><origin xyz="0 0 {length / 2}"/>
            <geometry><cylinder radius="0.03" length="{length}"/></geometry></collision>"""
        parts.append(f"""<link name="link{at}">{shape * shapes}</link>
            <joint name="joint{at}" type="revolute"><origin xyz="0 0 {offset}"/>
            <parent link="link{at - 1}"/><child link="link{at}"/>
            <axis xyz="{"0 0 1" if axis == "z" else "0 1 0"}"/>
            <limit lower="{-reach}" upper="{reach}" velocity="2" effort="1"/></joint>""")
        offset = length
    parts.append(f"""<link name="tool"/><joint name="flange" type="fixed">
        <origin xyz="0 0 {offset + 0.08}"/><parent link="link{joints}"/>
        <child link="tool"/></joint>""")
    return f'<robot name="arm">{"".join(parts)}</robot>'


def wxyz(turns):
    return np.roll(turns.as_quat(), 1, axis=-1)


def turns_of(values):
    """The rotations of rows that begin with `POSE`."""
    return Rotation.from_quat(np.asarray(values)[..., [4, 5, 6, 3]])


def pick(block=(0.45, -0.25, 0.05), yaw=0.0, tray=(0.45, 0.25, 0.08), frames=True):
    """One take of 6 s. The block's columns follow the block, which the arm carries."""
    phases, up = np.linspace(0.0, 1.0, 201), np.array([0.0, 0.0, 0.15])
    stops = [0.0, 0.2, GRASP - 0.03, GRASP + 0.03, 0.5, 0.7, RELEASE - 0.03, RELEASE + 0.03, 1.0]
    places = [HOME, block + up, block, block, block + up, tray + up, tray, tray, tray + up]
    keys = np.column_stack([places, yaw * np.array([0, 1, 1, 1, 1, 0, 0, 0, 0])])
    steps = np.interp(phases, stops, range(len(stops)))
    eased = steps - np.sin(2.0 * np.pi * steps) / (2.0 * np.pi)
    path = np.column_stack([np.interp(eased, range(len(stops)), each) for each in keys.T])
    turns = Rotation.from_rotvec(np.outer(path[:, 3], [0, 0, 1])) * DOWN
    holding = (phases >= GRASP) & (phases < RELEASE)
    columns, names = [path[:, :3], wxyz(turns), np.where(holding, 0.0, 0.08)], [*POSE, "gripper"]
    if frames:
        carried = path[np.clip(np.arange(201), round(200 * GRASP), round(200 * RELEASE))]
        columns += [carried, np.tile([*tray, 0.0], (201, 1))]
        names += [f"{name}.{key}" for name in ("block", "tray") for key in ("x", "y", "z", "yaw")]
    return mp.Demonstration(np.column_stack(columns), tuple(names), 6.0 * phases, source="a pick")


def picks(count=5):
    """Takes with the block and the tray in other places."""
    draws = np.random.default_rng(count).uniform(-1.0, 1.0, (count, 5))
    return [
        pick(
            (0.45 + 0.08 * a, -0.25 + 0.08 * b, 0.05),
            0.6 * c,
            (0.45 + 0.06 * d, 0.25 + 0.06 * e, 0.08),
        )
        for a, b, c, d, e in draws
    ]


def gaps(shape, points):
    """The distances of points from a sphere or an upright box."""
    offsets, halves = np.abs(points - shape.center), np.divide(shape.size, 2.0)
    if shape.kind == "sphere":
        return np.linalg.norm(offsets, axis=1) - halves[0]
    return np.linalg.norm(np.maximum(offsets - halves, 0.0), axis=1)


class Referee:
    """Pinocchio's kinematics and distances for `arm_urdf`."""

    def __init__(self, joints=7):
        self.pin, self.text = pytest.importorskip("pinocchio"), arm_urdf(joints)
        self.model = self.pin.buildModelFromXML(self.text)
        self.data = self.model.createData()

    def poses(self, postures):
        """The tool's, as rows of `POSE`."""
        rows = []
        for posture in postures:
            self.pin.framesForwardKinematics(self.model, self.data, np.array(posture))
            rows.append(self.pin.SE3ToXYZQUAT(self.data.oMf[self.model.getFrameId("tool")]))
        return np.array(rows)[:, [0, 1, 2, 6, 3, 4, 5]]

    def misses(self, postures, wanted):
        """The tool's largest distance (m) and angle (°) from rows that begin with `POSE`."""
        found = self.poses(postures)
        angles = (turns_of(found) * turns_of(wanted).inv()).magnitude()
        return np.linalg.norm(found[:, :3] - wanted[:, :3], axis=1).max(), np.degrees(angles.max())

    def gap(self, postures, obstacle=None):
        """The links' least distance from an obstacle, or else from each other."""
        import coal

        pin = self.pin
        shapes = pin.buildGeomFromUrdfString(self.model, self.text, pin.GeometryType.COLLISION)
        links = range(len(shapes.geometryObjects))
        pairs = [(a, b) for a, b in itertools.combinations(links, 2) if b - a > 2]
        if obstacle is not None:
            round_ = obstacle.kind == "sphere"
            solid = coal.Sphere(obstacle.size[0] / 2) if round_ else coal.Box(*obstacle.size)
            place = pin.SE3(np.eye(3), np.array(obstacle.center))
            index = shapes.addGeometryObject(pin.GeometryObject("thing", 0, place, solid))
            pairs = [(link, index) for link in links]
        for pair in pairs:
            shapes.addCollisionPair(pin.CollisionPair(*pair))
        state, least = pin.GeometryData(shapes), np.inf
        for posture in postures:
            nearest = pin.computeDistances(self.model, self.data, shapes, state, np.array(posture))
            least = min(least, state.distanceResults[nearest].min_distance)
        return least
