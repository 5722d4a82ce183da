"""Learn circles that move along a table from noisy recordings, as a rhythm on a drift."""

import numpy as np

from mixprim_ros import ProMP

phases, random = np.linspace(0.0, 1.0, 600), np.random.default_rng(0)
angles = 2.0 * np.pi * 12.4 * phases
truth = np.column_stack(
    [0.8 * phases + 0.05 * np.cos(angles), 0.1 * phases**2 + 0.08 * np.sin(angles)]
)
takes = [truth + random.normal(0.0, 0.003, truth.shape) for _ in range(3)]

rhythm = ProMP.fit(takes, basis="rhythm")
models = {
    "A rhythm on a drift": rhythm,
    "As many bells": ProMP.fit(takes, rhythm.basis.size),
    "As many bells as it takes": ProMP.fit(takes),
}
for name, model in models.items():
    error = np.sqrt(((model.mean(phases) - truth) ** 2).sum(axis=1).mean())
    print(f"{name}: {model.basis.size} functions, {1e3 * error:.2f} mm from the true motion")
