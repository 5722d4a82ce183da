"""The target that parameters describe."""

from pathlib import Path

import numpy as np
from transforms3d.quaternions import quat2mat

from mixprim_ros.cover.ergodic.targets import GaussianTarget, GridTarget, Target, UniformTarget
from mixprim_ros.cover.parameters import ControllerParameters, DomainParameters
from mixprim_ros.errors import FileError, InputError
from mixprim_ros.gaussian.mixture import GaussianMixture
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.geometry.pose import Pose
from mixprim_ros.util.types import Array

_IMAGE_CELLS = 512  # along the domain's longer side


def load_target(parameters: ControllerParameters) -> Target | None:
    """Return the target, reading its file if it has one, or None if it comes from `~/target`.

    Raises:
        InputError: If the file cannot be used.
    """
    target = parameters.target
    if target.kind == "gaussians":
        parts, size = target.gaussians.values(), parameters.dimension
        largest = max(part.weight for part in parts)
        return GaussianTarget(
            GaussianMixture(
                [part.weight / largest for part in parts],
                [part.mean for part in parts],
                [np.reshape(part.covariance, (size, size)) for part in parts],
            )
        )
    if target.kind == "model":
        return _model_target(Path(target.model).expanduser(), parameters.dimension)
    if target.kind == "image":
        return _image_target(Path(target.image).expanduser(), parameters)
    return UniformTarget() if target.kind == "uniform" else None


def _model_target(path: Path, dimension: int) -> Target:
    from mixprim_ros.teach.models.model_file import load_model

    model = load_model(path)
    try:
        mixture = model.density()
    except InputError as error:
        raise FileError(path, str(error)) from None
    if mixture.dimension < dimension:
        raise FileError(path, f"has {mixture.dimension} dimensions, but the domain {dimension}")
    if mixture.dimension > dimension and not model.position_columns:
        cause = (
            f"has {mixture.dimension} dimensions, none named x and y, but the domain {dimension}"
        )
        raise FileError(path, f"{cause}. Fit it with --columns")
    return GaussianTarget(mixture.marginal(range(dimension)))


class MotionEnd:
    """Where a taught motion ends, as the target of a search with a tool.

    Attributes:
        frame: The model's frame, or empty.
        warnings: What is doubtful about the model.

    Raises:
        InputError: If the file cannot be read, or its model ends at no fixed pose.
    """

    def __init__(self, file: str) -> None:
        from mixprim_ros.teach.models.model_file import load_model

        path = Path(file).expanduser()
        self._model = model = load_model(path).in_si()
        if model.space != "cartesian" or not model.position_columns or hasattr(model, "placed"):
            raise FileError(
                path,
                "ends at no fixed pose of the tool. Play it, and then search where the tool is, "
                "with `model` empty",
            )
        self.frame, self.warnings = model.frame, model.warnings

    def locate(self, tool: Pose) -> tuple[Pose, Array]:
        """Return the end, and its covariance in its own axes. What the model lacks is `tool`'s."""
        from mixprim_ros.teach.playback.cartesian_view import CartesianView

        # The prior would widen an end on which all demonstrations agree. That is the user's to do.
        (mean,), (covariance,) = (
            self._model.mean([1.0]),
            self._model._as_shown().marginals([1.0])[1],
        )
        view = CartesianView(self._model, tool)
        end = view.pose(mean)
        axes = np.kron(np.eye(2), quat2mat(end.orientation))
        return end, axes.T @ view.covariance(mean, covariance) @ axes


def _image_target(path: Path, parameters: ControllerParameters) -> Target:
    from mixprim_ros.maps.map_file import read_map
    from mixprim_ros.maps.map_image import read_shades

    if path.suffix.lower() in (".yaml", ".yml"):
        grid = read_map(path, notify=lambda _: None)
    elif len(parameters.domain.lower) < 2:
        raise FileError(path, "needs a domain to lie in. Set one, or give a map's YAML file")
    else:
        shades, hidden = read_shades(path)
        darkness = 255 - (shades if hidden is None else np.where(hidden, 255, shades))
        grid = _stretched(darkness[::-1], parameters.domain)
    if not grid.values.max() > 0:
        raise FileError(path, "is blank. Draw the places to visit in black or grey")
    return GridTarget(grid)


def _stretched(values: Array, domain: DomainParameters) -> Grid:
    """Return an image, averaged over square cells that fill the domain."""
    from PIL import Image

    sides = np.subtract(domain.upper, domain.lower)[:2]
    resolution = float(sides.max()) / _IMAGE_CELLS
    columns, rows = np.maximum(np.round(sides / resolution), 1).astype(int).tolist()
    average = getattr(Image, "Resampling", Image).BOX  # Pillow 9.1 moved it
    cells = Image.fromarray(values.astype(np.float32)).resize((columns, rows), average)
    return Grid(np.asarray(cells), resolution, (domain.lower[0], domain.lower[1], 0.0))
