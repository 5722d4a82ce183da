"""Model files: readable JSON with a version. Loading one runs no code. See docs/model-format.md."""

from typing import Any

import numpy as np

from mixprim_ros.errors import FileError, InputError
from mixprim_ros.gaussian.mixture import GaussianMixture
from mixprim_ros.teach.basis.bernstein import BernsteinBasis
from mixprim_ros.teach.basis.fourier import FourierBasis
from mixprim_ros.teach.data.coordinates import Coordinates
from mixprim_ros.teach.data.orientation import Orientation
from mixprim_ros.teach.distribution.curves_json import curves_to_json, read_curves
from mixprim_ros.teach.distribution.via_points import NO_OBSERVATIONS, Observations
from mixprim_ros.teach.models.basis_model import BasisModel
from mixprim_ros.teach.models.bezier import Bezier
from mixprim_ros.teach.models.dynamics import Autoregression, VelocityField
from mixprim_ros.teach.models.fourier_series import FourierSeries
from mixprim_ros.teach.models.gmr import GMR, MixtureModel
from mixprim_ros.teach.models.lwr import LWR
from mixprim_ros.teach.models.primitive import Primitive
from mixprim_ros.teach.models.promp import ProMP
from mixprim_ros.teach.models.promp_mixture import ProMPMixture
from mixprim_ros.teach.models.trajectory_gaussian import TrajectoryGaussian
from mixprim_ros.util.files import atomic_write, read_bytes
from mixprim_ros.util.json_fields import Fields, readable_json
from mixprim_ros.util.size_limits import MAX_COMPONENTS, MAX_DIMENSIONS, MAX_MODEL_BYTES
from mixprim_ros.util.types import FilePath

FORMAT = "mixprim_ros model"
VERSION = 1
_KINDS: dict[str, type[BasisModel]] = {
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
    )
}


def load_model(path: FilePath) -> Primitive:
    """Read a model of any kind.

    Raises:
        FileError: If the file is unreadable, cut off, edited wrongly or from a newer version.
    """
    fields = Fields.parse(path, read_bytes(path, MAX_MODEL_BYTES))
    if not fields.has("format") or fields.value("format", str) != FORMAT:
        raise FileError(path, f'is not a model: it lacks "format": "{FORMAT}"; run `mixprim fit`')
    if (version := fields.value("version", int)) != VERSION:
        advice = "update mixprim_ros" if version > VERSION else "fit the model again"
        age = "a newer" if version > VERSION else "an unknown"
        raise fields.fault("version", f"{version} is {age} format than version {VERSION}; {advice}")
    with fields.checking():
        model = _read_model(fields)
        fields.finish()
        _check_evaluates(model)
    return model


def save_model(model: Primitive, path: FilePath) -> None:
    """Write a model atomically.

    Raises:
        FileError: If the file cannot be written, or would be too large to load.
    """
    content = (readable_json(_to_json(model)) + "\n").encode()
    if len(content) > MAX_MODEL_BYTES:
        limit = f"{MAX_MODEL_BYTES / 2**20:g} MiB"
        raise FileError(path, f"would pass the limit of {limit}; fit fewer basis functions")
    with atomic_write(path) as stream:
        stream.write(content)


def _to_json(model: Primitive) -> dict[str, Any]:
    assert isinstance(model, BasisModel | ProMPMixture)
    content: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "kind": model.kind,
        "names": model.names,
        "duration": model.duration,
        "space": model.space,
        "frame": model.frame,
        "quaternions": [
            {"names": [model.names[at] for at in each.columns], "reference": each.reference}
            for each in model._coordinates.orientations
        ],
        "observations": model._seen.rows if model._seen else None,
    }
    if isinstance(model, ProMPMixture):
        modes = [curves_to_json(each) for each in model._curves]
        return {**content, "priors": model._priors, "modes": modes}
    content["curves"] = curves_to_json(model._curves)
    if isinstance(model, MixtureModel):
        keys = ("weights", "means", "covariances")
        content["mixture"] = {key: getattr(model.mixture, key) for key in keys}
    if isinstance(model, VelocityField):
        content.update(guide=model._guide, pace=model._pace)
    return content


def _read_model(fields: Fields) -> Primitive:
    name = fields.value("kind", str)
    if name not in (known := [*_KINDS, ProMPMixture.kind]):
        raise fields.fault("kind", f"must be one of {', '.join(known)}, not {name[:80]!r}")
    coordinates = _read_coordinates(fields)
    seen, size = _read_observations(fields, coordinates.size), coordinates.size
    if name == ProMPMixture.kind:
        modes = tuple(read_curves(each, size) for each in fields.children("modes", MAX_COMPONENTS))
        priors = fields.array("priors", len(modes))
        if not modes or priors.min() <= 0.0:
            raise fields.fault(
                "priors", "must hold a positive weight for each of at least one mode"
            )
        return ProMPMixture(coordinates, modes, priors, seen)
    kind, curves = _KINDS[name], read_curves(fields.child("curves"), size)
    basis = curves.basis
    if (kind is Bezier and not isinstance(basis, BernsteinBasis)) or (
        kind is FourierSeries and not (isinstance(basis, FourierBasis) and basis.size % 2)
    ):
        raise fields.fault("curves.basis", f"is not the basis of a {name} model")
    extras: list[Any] = []
    if issubclass(kind, MixtureModel):
        extras.append(_read_mixture(fields.child("mixture"), kind, size))
    if kind is VelocityField:
        extras += [fields.array("guide", None, size), fields.number("pace", 1e-9, 1e12)]
    return kind(coordinates, curves, *extras, _seen=seen)


def _read_coordinates(fields: Fields) -> Coordinates:
    names = fields.texts("names")
    with fields.checking("names"):
        named = Coordinates(names)
    orientations: list[Orientation] = []
    for each in fields.children("quaternions", MAX_DIMENSIONS):
        with each.checking("names"):
            columns = tuple(named.index(each.texts("names")))
        taken = {column for other in orientations for column in other.columns}
        if len(columns) != 4 or len(set(columns) - taken) != 4:
            raise each.fault("names", "must be four names that no other quaternion has")
        reference = each.array("reference", 4)
        if abs(np.linalg.norm(reference) - 1.0) > 1e-9:
            raise each.fault("reference", "must have unit length")
        each.finish()
        orientations.append(Orientation(columns, reference))
    duration = fields.number("duration", 1e-9, 1e12) if fields.has("duration") else None
    space, frame = fields.value("space", str), fields.value("frame", str)
    with fields.checking("space"):
        return Coordinates(names, duration, space, frame, tuple(orientations))


def _read_observations(fields: Fields, size: int) -> Observations:
    if not fields.has("observations"):
        return NO_OBSERVATIONS
    rows = fields.array("observations", None, 5)
    phases, orders, coordinates, _, variances = rows.T
    valid = (phases >= 0.0) & (phases <= 1.0) & (variances >= 0.0)
    valid &= np.isin(orders, (0, 1)) & np.isin(coordinates, range(size))
    with fields.checking("observations"):
        if not valid.all():
            raise InputError(f"row {np.argmin(valid) + 1} holds a number out of range")
        return Observations(rows)


def _read_mixture(fields: Fields, kind: type[MixtureModel], size: int) -> GaussianMixture:
    weights = fields.array("weights", None)
    means = fields.array("means", len(weights), {GMR: 1 + size, VelocityField: 2 * size}.get(kind))
    dimension = means.shape[1]
    if kind is Autoregression and (dimension % size or dimension < 2 * size):
        raise fields.fault("means", f"must have a multiple of {size} columns, at least {2 * size}")
    with fields.checking():
        mixture = GaussianMixture(weights, means, fields.array("covariances", None, None, None))
    fields.finish()
    return mixture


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
