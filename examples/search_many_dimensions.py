"""Find a hidden point in twelve dimensions, from a target that was learned from few samples."""

import numpy as np

from mixprim_ros import GaussianMixture, KernelCoverage, Search

random = np.random.default_rng(0)
loadings = 0.04 * random.standard_normal((2, 12))
points = random.standard_normal((260, 2)) @ loadings + 0.005 * random.standard_normal((260, 12))
samples, hidden = points[:60], points[60:]
target = GaussianMixture.fit(samples, num_components=1, rank=2)

for law in (Search(target, tolerance=0.04), KernelCoverage(target)):
    path = [np.zeros(12)]
    for _ in range(1500):
        path.append(path[-1] + 0.01 * law.step(path[-1], dt=0.1))
    near = np.linalg.norm(hidden[:, None] - np.array(path), axis=2) < 0.04
    seconds = 0.1 * np.where(near.any(axis=1), near.argmax(axis=1), len(path))
    print(f"{type(law).__name__} finds a hidden point in {seconds.mean():.0f} s on average")
