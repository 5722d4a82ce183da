"""Drive a tool by where a person's hand is, and not by the clock. Then correct one place."""

import numpy as np

from mixprim_ros import KernelPrimitive, ProMP

phases, random = np.linspace(0.0, 1.0, 60), np.random.default_rng(0)


def handover(place, progress):
    """Return the hand's x and y, and the tool's, which meet at `place`."""
    hand = progress[:, None] * place
    return hand, hand + np.outer(np.cos(np.pi / 2.0 * progress), [0.5, 0.2])


def millimetres(found, truth):
    """Return the RMS distance as text."""
    return f"{1e3 * np.sqrt(((found - truth) ** 2).sum(axis=1).mean()):.1f} mm"


takes = [handover(random.normal([0.5, y], 0.005), phases) for y in np.linspace(-0.2, 0.2, 8)]
hands, tools = (np.concatenate(each) for each in zip(*takes, strict=True))
model = KernelPrimitive.fit(hands, tools)

hand, tool = handover(np.array([0.5, 0.1]), phases**2)  # this person hesitates
timed = ProMP.fit([each[1] for each in takes]).condition(1.0, tool[-1])
print("By the clock, told the goal:", millimetres(timed.mean(phases), tool))
print("By the hand:", millimetres(model.predict(hand)[0], tool))

bent = model.condition(hand[-1], model.predict(hand[-1])[0] + np.array([0.0, 0.05]))
shifts = 1e3 * (bent.predict(hand)[0] - model.predict(hand)[0])[[0, 42, -1], 1]
print(
    "A via-point 50 mm to the left moves the start, the middle and the end by", shifts.round(), "mm"
)
