"""Watch a person's hand, and predict where the robot's tool must be to meet it."""

import numpy as np

from mixprim_ros import Demonstration, MotionPredictor, ProMP

phases = np.linspace(0.0, 1.0, 100)[:, None]
ramp = phases**2 * (3.0 - 2.0 * phases)


def handover(place, lift):
    """Return the hand's x and y, and the tool's, which meet at `place`."""
    hand = ramp * place + lift * np.sin(np.pi * phases) * [0.0, 1.0]
    return np.hstack([hand, [1.0, 0.0] + ramp * (place - np.array([1.0, 0.0]))])


random, names = np.random.default_rng(0), ("hand_x", "hand_y", "tool_x", "tool_y")
kinds = {"overhand": 0.2, "underhand": -0.2}
models = []
for lift in kinds.values():
    paths = [handover(random.normal([0.5, 0.0], 0.08), lift) for _ in range(10)]
    models.append(ProMP.fit([Demonstration(path, names, 2.0 * phases[:, 0]) for path in paths]))

predictor = MotionPredictor(models, watched=names[:2])
print("Today's handover is underhand, at half speed, and ends at [0.6 0.1]")
for row, sample in enumerate(handover([0.6, 0.1], -0.2)[:81]):
    guess = predictor.update(0.04 * row, sample[:2])
    if row in (20, 40, 60, 80):
        print(
            f"{list(kinds)[guess.index]}: phase {guess.phase:.2f}, speed {guess.speed:.2f}, "
            f"the tool goes to {guess.rest(2)[-1, 2:].round(2)}"
        )
