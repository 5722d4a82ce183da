"""Synthetic demonstrations, and every kind of model to fit to them."""

import numpy as np
from scipy.spatial.transform import Rotation

import mixprim_ros as mp

KINDS = [mp.ProMP, mp.GMR, mp.LWR, mp.Bezier, mp.FourierSeries, mp.TrajectoryGaussian]
ALL_KINDS = [*KINDS, mp.ProMPMixture, mp.VelocityField, mp.Autoregression]
PHASES = np.linspace(0.0, 1.0, 101)
POSE = ("x", "y", "z", "qw", "qx", "qy", "qz")
# The real demonstrations that repeat one motion in one place.
REAL_TASKS = ["letter_e", "letter_h", "letter_l", "letter_o", "pour", "shelve_bottle"]


def arc(phases):
    """The mean of `arcs`."""
    return np.column_stack([phases + 0.1 * np.sin(5.0 * phases), 0.5 * np.sin(2.5 * phases)])


def arcs(count=6, seed=0, spread=0.02):
    """Planar motions at `PHASES` that vary smoothly about `arc`."""
    waves = np.cos(np.pi * np.outer(PHASES, np.arange(4)))
    offsets = waves @ np.random.default_rng(seed).normal(0.0, spread, (count, 4, 2))
    return arc(PHASES) + offsets - offsets.mean(axis=0)


def turning(phases, angle=2.0):
    """Rotations about an axis that tilts on the way."""
    tilt = Rotation.from_rotvec(np.outer(0.4 * np.sin(3.0 * phases), [1.0, 0.0, 0.0]))
    return Rotation.from_rotvec(np.outer(angle * phases, [0.0, 0.6, 0.8])) * tilt


def poses(count=4, duration=2.0):
    """Timed Cartesian demonstrations that follow `arc` and `turning`."""
    made = []
    for index, path in enumerate(arcs(count)):
        offset = Rotation.from_rotvec([0.02 * (index - (count - 1) / 2), 0.0, 0.0])
        quaternions = np.roll((turning(PHASES) * offset).as_quat(), 1, axis=1)
        values = np.column_stack([path, 0.3 * path[:, 0] ** 2, quaternions])
        made.append(mp.Demonstration(values, POSE, duration * PHASES, "base"))
    return made


def deviations(model, phases):
    """A model's standard deviations, shape (T, D)."""
    return np.sqrt(np.diagonal(model.marginals(phases)[1], axis1=1, axis2=2))
