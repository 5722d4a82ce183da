"""Turn a tool's path into the joints of a small arm, and check them with Pinocchio."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pinocchio

from mixprim_ros import Demonstration, ProMP

parts = ['<link name="link0"/>']
for at, (axis, offset) in enumerate([("0 0 1", 0), ("0 1 0", 0.3), ("0 1 0", 0.4), ("", 0.4)], 1):
    parts.append(f"""<link name="link{at}"/>
        <joint name="joint{at}" type="{"revolute" if axis else "fixed"}">
        <parent link="link{at - 1}"/><child link="link{at}"/><origin xyz="0 0 {offset}"/>
        <axis xyz="{axis or "1 0 0"}"/><limit lower="-2.5" upper="2.5" velocity="1" effort="9"/>
        </joint>""")
Path("arm.urdf").write_text(f'<robot name="arm">{"".join(parts)}</robot>')

angles = np.linspace(0.0, 1.5 * np.pi, 100)
curve = np.column_stack([0.5 + 0 * angles, 0.2 * np.sin(angles), 0.4 + 0.2 * np.cos(angles)])
model = ProMP.fit([Demonstration(curve, ("x", "y", "z"), times=angles)])
model.save("curve.json")
line = "generate curve.json --urdf arm.urdf --tool link4 --from 0,0.5,1 --points 100 -o joints.csv"
subprocess.run([sys.executable, "-m", "mixprim_ros", *line.split()], check=True)

arm = pinocchio.buildModelFromUrdf("arm.urdf")
data, reached = arm.createData(), []
for posture in np.loadtxt("joints.csv", delimiter=",", skiprows=1)[:, 1:]:
    pinocchio.framesForwardKinematics(arm, data, posture)
    reached.append(data.oMf[arm.getFrameId("link4")].translation.copy())
misses = np.linalg.norm(reached - model.mean(np.linspace(0.0, 1.0, 100)), axis=1)
print(f"The tool stays within {1e3 * misses.max():.4f} mm of its path")
