"""Fit each kind of model to four takes, and see how near it comes to a fifth."""

from pathlib import Path

import numpy as np

from mixprim_ros import GMR, LWR, Bezier, ProMP, TrajectoryGaussian, read_demonstrations, trim

folder = Path(__file__).resolve().parents[1] / "resource/demonstrations/reach"
*takes, new = (trim(take) for take in read_demonstrations(folder))
phases, middle = np.linspace(0.0, 1.0, len(new.values)), len(new.values) // 2

for kind in (ProMP, GMR, LWR, Bezier, TrajectoryGaussian):
    model = kind.fit(takes)
    told = model.condition(phases[middle], new.values[middle])
    before, after = (
        100 * np.linalg.norm(each.mean(phases) - new.values, axis=1).mean()
        for each in (model, told)
    )
    print(f"{kind.__name__:18} is {before:.1f} cm off, and {after:.1f} cm once told the midpoint")
