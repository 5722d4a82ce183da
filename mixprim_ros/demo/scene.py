"""What the demo's nodes are given: a motion, its density in a plane, and a robot to match."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from mixprim_ros.errors import InputError
from mixprim_ros.recordings.demonstration import Demonstration
from mixprim_ros.recordings.interpretation import in_si
from mixprim_ros.teach.models.promp import ProMP
from mixprim_ros.util.files import atomic_write
from mixprim_ros.util.types import Array

PLAYING_TIME = 4.0  # s
NUM_BASIS = 20  # fine enough to resolve a letter's strokes
_MARGIN = 0.2  # around the motion, as a share of its longer side
_SMALLEST = 0.01  # m


@dataclass(frozen=True, eq=False)
class Scene:
    """A learned motion, seen in the plane of two of its dimensions.

    Attributes:
        model: The motion, in all its dimensions.
        plane: The indices of those two.
        drawings: Each demonstration in that plane, shape (T, 2).
        target: The motion in that plane, whose density the robot explores.
        lower: The domain's lower corner.
        upper: Its upper corner.
    """

    model: ProMP
    plane: list[int]
    drawings: list[Array]
    target: ProMP
    lower: Array
    upper: Array

    @classmethod
    def learn(cls, demonstrations: Sequence[Demonstration]) -> "Scene":
        """Fit a ProMP, and choose the plane in which it moves most.

        Raises:
            InputError: If the demonstrations do not move in a plane.
        """
        demonstrations = [in_si(each) for each in demonstrations]
        model = ProMP.fit(demonstrations)
        points = np.vstack([each.values for each in demonstrations])
        plane = _widest_plane(model, np.ptp(points, axis=0))
        lower, upper = points[:, plane].min(axis=0), points[:, plane].max(axis=0)
        if len(plane) < 2 or (upper - lower).max() < _SMALLEST:
            raise InputError(
                f"{demonstrations[0].source}: the demo needs two position columns, and a motion "
                f"of at least {_SMALLEST} in them. `mixprim fit` takes any columns"
            )
        flat = [
            Demonstration(each.values[:, plane], ("x", "y"), each.times) for each in demonstrations
        ]
        margin = _MARGIN * (upper - lower).max()
        drawings = [each.values for each in flat]
        return cls(model, plane, drawings, ProMP.fit(flat), lower - margin, upper + margin)

    def write(self, folder: Path) -> Path:
        """Write the models and the nodes' parameter file, and return the latter's path."""
        model, target = folder.resolve() / "model.json", folder.resolve() / "target.json"
        self.model.save(model)
        self.target.save(target)
        sections = {
            f"/**/{node}": {"ros__parameters": values}
            for node, values in self._parameters(model, target).items()
        }
        with atomic_write(folder / "params.yaml") as stream:
            stream.write(
                yaml.safe_dump(sections, default_flow_style=None, sort_keys=False).encode()
            )
        return folder / "params.yaml"

    def _parameters(self, model: Path, target: Path) -> dict[str, dict[str, Any]]:
        # A robot far quicker than a real one, so that a few seconds show the density.
        size = math.dist(self.lower, self.upper)
        robot = {"model": "holonomic", "max_speed": 0.6 * size, "max_acceleration": 12.0 * size}
        return {
            "trajectory_publisher": {"model": str(model), "duration": PLAYING_TIME},
            "kinematic_simulator": {"start": self.target.mean([0.0])[0].tolist()},
            "ergodic_controller": {
                "start_on_activate": False,
                "num_basis": NUM_BASIS,
                "domain": {"lower": self.lower.tolist(), "upper": self.upper.tolist()},
                "target": {"source": "model", "model": str(target)},
                "robot": robot,
                "pose": {"max_jump": size},
            },
        }


def _widest_plane(model: ProMP, extents: Array) -> list[int]:
    turning = {column for quaternion in model.quaternion_columns for column in quaternion}
    columns = model.position_columns or [at for at in range(len(extents)) if at not in turning]
    widest = sorted(columns, key=lambda column: -extents[column])[:2]
    return [column for column in columns if column in widest]
