"""Keep two ways round a post apart, chain two motions, and fade from one into another."""

import numpy as np

from mixprim_ros import ProMP, ProMPMixture, blend, sequence

along = 0.5 - 0.5 * np.cos(np.linspace(0.0, np.pi, 100))  # from rest to rest
left = [np.column_stack([along, width * np.sin(np.pi * along)]) for width in (0.4, 0.5, 0.6)]
right = [path * [1, -1] for path in left]


def show(title, model):
    """Print where a motion is after a quarter, a half and three quarters of its time."""
    print(f"{title:38}", *model.mean([0.25, 0.5, 0.75]).round(2) + 0.0)


show("One ProMP hits the post at [0.5 0]:", ProMP.fit(left + right))
either = ProMPMixture.fit(left + right, num_components=2)
show("A mixture that sets off to the right:", either.condition(0.2, [0.1, -0.15]))

there, back = ProMP.fit(left), ProMP.fit([path[::-1] for path in right])
show("There and back:", sequence([there, back]))
show("From left to right:", blend([there, ProMP.fit(right)], lambda phase: [1.0 - phase, phase]))
