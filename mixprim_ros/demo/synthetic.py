"""Made-up demonstrations, for a first look with no data at hand."""

import numpy as np

from mixprim_ros.recordings.demonstration import Demonstration


def synthetic_demonstrations(count: int = 6, seed: int = 0) -> list[Demonstration]:
    """Return 5 s drawings of a letter S, about 2 m tall, each with a smooth error of its own."""
    rng = np.random.default_rng(seed)
    phases = np.linspace(0.0, 1.0, 200)
    progress = 0.6 * phases + 0.2 * (1.0 - np.cos(np.pi * phases))  # slower at the ends
    angle = 2.4 * np.pi * (progress - 0.5)
    letter = np.column_stack([1.5 + 0.7 * np.sin(1.25 * angle), 1.5 - np.sin(0.52 * angle)])
    waves = np.cos(np.pi * np.outer(phases, np.arange(4)))
    return [
        Demonstration(letter + waves @ rng.normal(0.0, 0.03, (4, 2)), ("x", "y"), 5.0 * phases)
        for _ in range(count)
    ]
