"""Load a model of any kind. Its file is JSON, and loading one runs no code."""

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.teach.data.coordinates_json import read_coordinates
from mixprim_ros.teach.models.bezier import Bezier
from mixprim_ros.teach.models.dynamics import Autoregression, VelocityField
from mixprim_ros.teach.models.fourier_series import FourierSeries
from mixprim_ros.teach.models.framed import FramedProMP
from mixprim_ros.teach.models.gmr import GMR
from mixprim_ros.teach.models.lwr import LWR
from mixprim_ros.teach.models.model_format import read_fields
from mixprim_ros.teach.models.primitive import Primitive
from mixprim_ros.teach.models.promp import ProMP
from mixprim_ros.teach.models.promp_mixture import ProMPMixture
from mixprim_ros.teach.models.trajectory_gaussian import TrajectoryGaussian
from mixprim_ros.util.types import FilePath

_KINDS: dict[str, type[Primitive]] = {
    each.kind: each
    for each in (
        ProMP,
        GMR,
        LWR,
        Bezier,
        FourierSeries,
        TrajectoryGaussian,
        VelocityField,
        Autoregression,
        ProMPMixture,
        FramedProMP,
    )
}


def load_model(path: FilePath) -> Primitive:
    """Read a model of any kind.

    Raises:
        FileError: If the file is unreadable, cut off, edited wrongly or from a newer version.
    """
    fields = read_fields(path)
    if (name := fields.value("kind", str)) not in _KINDS:
        raise fields.fault("kind", f"must be one of {', '.join(_KINDS)}, not {name[:80]!r}")
    with fields.checking():
        model = _KINDS[name]._from_fields(fields, read_coordinates(fields))
        fields.finish()
        _check_evaluates(model)
    return model


def _check_evaluates(model: Primitive) -> None:
    """Refuse numbers that are each in range, but overflow together."""
    phases = np.linspace(0.0, 1.0, 17)
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            results = [*model.marginals(phases), *model.trajectory(phases)]
    except (FloatingPointError, np.linalg.LinAlgError):
        results = [np.array(np.nan)]
    if not all((np.abs(each) < 1e200).all() for each in results):
        raise InputError("holds numbers that give no finite motion; fit the model again")
