"""A round peg on a compliant wrist, over a plate with a hole, in MuJoCo.

The wrist follows twists as an arm under Servo does, with a lag. Springs carry the peg, and their
force is what a sensor in the wrist would read. The way in is down, along the tool's z.
"""

import math

import mujoco
import numpy as np
from scipy.spatial.transform import Rotation

from mixprim_ros.geometry.pose import STOP, Pose

RADIUS, PLAY = 0.008, 0.001  # m: the hole is wider than the peg by the play
STIFFNESS, TWISTING = 3_000.0, 4.0  # N/m and N·m/rad
FRICTION, LAG, STEP = 0.3, 0.02, 0.001
SIDES = 24
PARAMETERS = {
    "uncertainty.position": [0.003, 0.003, 0.0],
    "uncertainty.angle": [0.02, 0.02, 0.0],
    "tolerance.position": 0.0005,
    "tolerance.angle": 0.07,
    "insertion.depth": 0.02,
    "force.press": 5.0,
    "force.limit": 15.0,
    "timeout": 120.0,
}


def _world(hole, tilt):
    """The hole's wall is a ring of boxes that touch a circle from outside."""
    inner, thick, walls = RADIUS + PLAY / 2, 0.015, ""
    for angle in np.linspace(0.0, math.tau, SIDES, endpoint=False):
        x, y = (inner + thick) * math.cos(angle), (inner + thick) * math.sin(angle)
        place = f'pos="{x} {y} -.02" euler="0 0 {angle}"'
        walls += f'<geom type="box" size="{thick} .005 .02" {place}/>'
    x, y, z, w = tilt.as_quat()
    return f"""<mujoco><compiler angle="radian"/>
      <option timestep="{STEP}" gravity="0 0 0" integrator="implicitfast" cone="elliptic"/>
      <default><geom friction="{FRICTION}" solref=".003 1" solimp=".95 .99 .0005"/></default>
      <worldbody>
        <body pos="{hole[0]} {hole[1]} 0" quat="{w} {x} {y} {z}">{walls}</body>
        <body pos="0 0 .002" quat="0 1 0 0"><freejoint/>
          <inertial pos="0 0 0" mass=".3" diaginertia="4e-4 4e-4 4e-4"/>
          <geom type="cylinder" size="{RADIUS} .025" pos="0 0 -.025"/></body>
      </worldbody></mujoco>"""


class Peg:
    """The hole is off by up to 5 mm and 3°, drawn from `seed`. The tip starts 2 mm over the plate.

    Attributes:
        greatest_force: The most that the springs have pulled (N).
    """

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        angles, sizes = random.uniform(0.0, math.tau, 2), np.sqrt(random.random(2))
        ways = np.stack([np.cos(angles), np.sin(angles), [0.0, 0.0]], axis=1) * sizes[:, None]
        self._hole, self._tilt = 0.005 * ways[0], Rotation.from_rotvec(math.radians(3.0) * ways[1])
        self._model = mujoco.MjModel.from_xml_string(_world(self._hole, self._tilt))
        self._data = mujoco.MjData(self._model)
        self._wrist, self._velocity = self._data.qpos.copy(), np.zeros(6)
        self._pull = np.zeros(6)
        self.greatest_force, self.time = 0.0, 0.0

    @property
    def inserted(self):
        """How deep (m) the tip truly is in the hole."""
        x, y, z = self._tilt.inv().apply(self._data.qpos[:3] - self._hole)
        return -z if math.hypot(x, y) < PLAY else 0.0

    def pose(self, stamp):
        """Return where the arm takes the tip to be, which knows nothing of the springs."""
        return Pose(stamp, tuple(self._wrist[:3].tolist()), tuple(self._wrist[3:].tolist()))

    def wrench(self):
        """Return the force and the torque on the tool, in the world's axes."""
        return tuple((-self._pull[:3]).tolist()), tuple((-self._pull[3:]).tolist())

    def advance(self, command, seconds):
        """Follow a twist in the world's axes, or stand on None."""
        data, wrist, turn, quaternion = self._data, self._wrist, np.zeros(3), np.zeros(4)
        wanted = np.ravel(command or STOP)
        for _ in range(round(seconds / STEP)):
            self._velocity += STEP / LAG * (wanted - self._velocity)
            wrist[:3] += STEP * self._velocity[:3]
            mujoco.mju_mulQuat(quaternion, np.r_[1.0, STEP / 2 * self._velocity[3:]], wrist[3:])
            wrist[3:] = quaternion / math.sqrt(quaternion @ quaternion)
            mujoco.mju_subQuat(turn, wrist[3:], data.qpos[3:])
            self._pull[:3] = STIFFNESS * (wrist[:3] - data.qpos[:3])
            mujoco.mju_rotVecQuat(self._pull[3:], TWISTING * turn, data.qpos[3:])
            data.qfrc_applied[:3] = self._pull[:3] - 50.0 * data.qvel[:3]
            data.qfrc_applied[3:] = TWISTING * turn - 0.07 * data.qvel[3:]
            mujoco.mj_step(self._model, data)
            self.greatest_force = max(self.greatest_force, math.hypot(*self._pull[:3]))
            self.time += STEP
