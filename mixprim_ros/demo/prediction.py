"""`mixprim demo predict`: watch a hand begin one of three taught reaches."""

from pathlib import Path

import numpy as np

from mixprim_ros.demo.picture import panels
from mixprim_ros.recordings.demonstration import Demonstration
from mixprim_ros.teach.models.promp import ProMP
from mixprim_ros.teach.prediction.predictor import MotionPredictor
from mixprim_ros.util.types import Array

_GOALS = {"cup": (0.5, 0.25), "plate": (0.6, 0.0), "fork": (0.5, -0.25)}
_PHASES = np.linspace(0.0, 1.0, 100)
_SEEN = 50  # samples


def show(picture: Path) -> None:
    """Feed the predictor half of a new reach, say what it expects, and draw that."""
    random = np.random.default_rng(0)
    takes = [[_reach(goal, random) for _ in range(8)] for goal in _GOALS.values()]
    predictor = MotionPredictor(
        [
            ProMP.fit([Demonstration(path, ("x", "y"), 2.0 * _PHASES) for path in paths])
            for paths in takes
        ]
    )
    today, times = _reach(_GOALS["cup"], random), 3.0 * _PHASES[:_SEEN]
    guesses = [predictor.update(time, at) for time, at in zip(times, today, strict=False)]
    guess, rest = guesses[-1], guesses[-1].rest(50)
    print("Three reaches of 2 s were taught. Today a hand reaches for the cup, and takes 3 s.")
    print(
        f"Halfway, the predictor expects the {list(_GOALS)[guess.index]} in {guess.remaining:.1f} "
        f"s. Its guess of the end is {100 * np.linalg.norm(rest[-1] - today[-1]):.1f} cm off."
    )
    with panels(2, picture) as (above, odds):
        for index, (name, paths) in enumerate(zip(_GOALS, takes, strict=True)):
            above.plot(*np.transpose(paths), color=f"C{index}", lw=0.8, alpha=0.35)
            chances = [each.probabilities[index] for each in guesses]
            odds.plot(times, chances, color=f"C{index}", label=name)
        above.plot(*today[:_SEEN].T, color="black", lw=2.5, label="seen so far")
        above.plot(*rest.T, "--", color="black", lw=2.0, label="predicted")
        above.plot(*today[-1], "*", color="C3", ms=11, label="true end")
        above.set(title="Three taught reaches, and a new one", xlabel="x (m)", ylabel="y (m)")
        above.set_aspect("equal", adjustable="datalim")
        odds.set(title="Which one is it?", xlabel="time (s)", ylabel="probability")
        for view in (above, odds):
            view.legend()


def _reach(goal: tuple[float, float], random: np.random.Generator) -> Array:
    """Return a made-up reach that sets off straight ahead, and then turns to its goal."""
    along = _PHASES**2 * (3.0 - 2.0 * _PHASES)
    path = np.column_stack([along, along**2]) * random.normal(goal, 0.025)
    return path + np.outer(np.sin(np.pi * along), random.normal(0.0, 0.012, 2))
