"""Carry a block from a new place to its tray, over a wall that no demonstration had."""

import subprocess
import sys
from pathlib import Path

import numpy as np
from scipy.interpolate import PchipInterpolator


def mixprim(line):
    """Run a command."""
    subprocess.run([sys.executable, "-m", "mixprim_ros", *line.split()], check=True)


Path("takes").mkdir(exist_ok=True)
times, home, up = np.linspace(0.0, 8.0, 200), [0.3, 0.0, 0.35], np.array([0.0, 0.0, 0.1])
for number, (a, b, c, d) in enumerate(np.random.default_rng(0).uniform(-0.08, 0.08, (4, 4))):
    block, tray = [0.45 + a, -0.25 + b, 0.02], [0.45 + c, 0.25 + d, 0.04]
    places = [home, block + up, block, block, block + up, tray + up, tray, tray, tray + up]
    path = PchipInterpolator(np.arange(9), places)(times)
    gripper = np.where((times > 2.5) & (times < 6.5), 0.0, 0.08)
    table = np.column_stack([times, path, gripper, np.tile([*block, *tray], (200, 1))])
    header = "time,x,y,z,gripper,block.x,block.y,block.z,tray.x,tray.y,tray.z"
    np.savetxt(f"takes/{number}.csv", table, delimiter=",", header=header, comments="")

scene = "--frame block:0.55,-0.35,0 --frame tray:0.4,0.3,0 --obstacle box:0.45,0,0.1,0.4,0.03,0.2"
mixprim("fit promp takes --frames block:position,tray:position -o pick.json")
mixprim(f"generate pick.json {scene} --max-velocity 0.5 --max-acceleration 2 -o pick.csv")
mixprim(f"plot pick.json {scene} -o pick.png")
