"""Fit each kind of model to four takes, and see how near it comes to a fifth."""

from pathlib import Path

import numpy as np

from mixprim_ros import GMR, LWR, Bezier, ProMP, TrajectoryGaussian, read_demonstrations, trim

folder = Path(__file__).resolve().parents[1] / "resource/demonstrations/reach"
*takes, new = (trim(take) for take in read_demonstrations(folder))
phases = np.linspace(0.0, 1.0, len(new.values))

print("On a simple reach they agree. They differ in what they keep:")
for kind, keeps in [
    (ProMP, "weights of bell curves"),
    (GMR, "a mixture over time and position"),
    (LWR, "local polynomials"),
    (Bezier, "control points"),
    (TrajectoryGaussian, "the main ways in which takes differ"),
]:
    error = np.linalg.norm(kind.fit(takes).mean(phases) - new.values, axis=1).mean()
    print(f"{kind.__name__:18} is {100 * error:.1f} cm off, with {keeps}")
