"""Learn from few presses on a 14 by 14 pad how near a rough object is to tipping."""

import numpy as np

from mixprim_ros import GaussianMixture, TensorExperts

random, cells = np.random.default_rng(0), np.linspace(-1.0, 1.0, 14)


def presses(count):
    """Return the pressures under rough objects, and the larger of their moments about x and y."""
    loads = random.uniform(-0.4, 0.4, (2, count, 1, 1))
    images = 1.0 + loads[0] * cells + loads[1] * cells[:, None]
    images = images * random.gamma(2.0, 0.5, images.shape)  # each cell meets a bump or a dent
    moments = np.maximum(images.sum(axis=1) @ cells, images.sum(axis=2) @ cells)
    return images, moments[:, None] + random.normal(0.0, 0.5, (count, 1))


(images, moments), (new_images, truth) = presses(200), presses(1000)
rows, new_rows = images.reshape(200, -1), new_images.reshape(1000, -1)


def error(found):
    """Return the RMS error on the new presses."""
    return np.sqrt(np.mean((found - truth) ** 2))


def ridge_regression(ridge):
    """Return the answers of one linear map of the flattened images."""
    center, level = rows.mean(axis=0), moments.mean()
    gram = (rows - center).T @ (rows - center) + ridge * np.eye(len(center))
    return level + (new_rows - center) @ np.linalg.solve(gram, (rows - center).T @ moments)


experts = TensorExperts.fit(images, moments, num_experts=2)
print(f"Tensor experts: {error(experts.predict(new_images)):.2f}")
best = min(error(ridge_regression(each)) for each in np.logspace(-2, 4, 13))
print(f"Flattened, with the best ridge: {best:.2f}")
for rank in (None, 2):
    mixture = GaussianMixture.fit(np.hstack([rows, moments]), 2, rank=rank)
    print(f"Flattened GMR, rank {rank}: {error(mixture.regress(new_rows, range(196))[0]):.2f}")
