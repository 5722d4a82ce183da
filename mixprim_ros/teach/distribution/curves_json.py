"""The part of a model file that holds bases, weights, variation and via-points."""

from typing import Any

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.teach.basis.bernstein import BernsteinBasis
from mixprim_ros.teach.basis.fourier import FourierBasis, is_periodic
from mixprim_ros.teach.basis.local_polynomial import LocalPolynomialBasis
from mixprim_ros.teach.basis.protocol import Basis
from mixprim_ros.teach.basis.radial import RadialBasis
from mixprim_ros.teach.basis.summed import MAX_PARTS, SumBasis
from mixprim_ros.teach.distribution.covariance import SmoothVariation
from mixprim_ros.teach.distribution.curves import Curves
from mixprim_ros.teach.distribution.via_points import NO_OBSERVATIONS, Observations
from mixprim_ros.util.json_fields import Fields
from mixprim_ros.util.size_limits import MAX_BASIS

_MOST_SMOOTH_PARTS = 8


def curves_to_json(curves: Curves) -> dict[str, Any]:
    """Return the fields of curves."""
    return {
        "basis": _basis_to_json(curves.basis),
        "origin": curves.origin,
        "weights": curves.weights,
        "factors": curves.factors.transpose(2, 0, 1) if curves.factors.size else None,
        "smooth": [
            {
                "basis": _basis_to_json(each.basis),
                "amplitudes": each.amplitudes,
                "length": each.length,
                "shared": each.shared,
                "drawn": each.drawn,
            }
            for each in curves.smooth
        ],
        "noise": curves.noise,
    }


def read_curves(fields: Fields, size: int) -> Curves:
    """Read curves of `size` coordinates."""
    basis = _read_basis(fields.child("basis"))
    factors = np.zeros((0, basis.size, size))
    if fields.has("factors"):
        factors = fields.array("factors", None, basis.size, size)
    parts = fields.children("smooth", _MOST_SMOOTH_PARTS)
    curves = Curves(
        basis,
        fields.array("origin", size),
        fields.array("weights", basis.size, size),
        np.ascontiguousarray(factors.transpose(1, 2, 0)),
        tuple(_read_smooth(each, size, is_periodic(basis)) for each in parts),
        fields.array("noise", size),
    )
    if curves.noise.min() <= 0.0:
        raise fields.fault("noise", "must hold positive variances")
    fields.finish()
    return curves


def read_observations(fields: Fields, size: int) -> Observations:
    """Read the via-points of a model with `size` coordinates."""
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


def _read_smooth(fields: Fields, size: int, periodic: bool) -> SmoothVariation:
    basis = _read_basis(fields.child("basis"))
    smooth = SmoothVariation(
        basis,
        fields.array("amplitudes", basis.size, size),
        fields.number("length", 1e-4, 10.0),
        fields.value("shared", bool),
        periodic,
        fields.array("drawn", None, size) if fields.has("drawn") else None,
    )
    if smooth.drawn is not None and len(smooth.drawn) > MAX_BASIS:
        raise fields.fault("drawn", f"may hold {MAX_BASIS:,} rows")
    fields.finish()
    return smooth


def _basis_to_json(basis: Basis) -> dict[str, Any]:
    if isinstance(basis, SumBasis):
        return {"family": "sum", "parts": [_basis_to_json(each) for each in basis.parts]}
    if isinstance(basis, BernsteinBasis):
        return {"family": "bernstein", "size": basis.size}
    if isinstance(basis, FourierBasis):
        return {"family": "fourier", "size": basis.size, "period": basis.period}
    if isinstance(basis, LocalPolynomialBasis):
        return {**_basis_to_json(basis.radial), "family": "local", "degree": basis.degree}
    if isinstance(basis, RadialBasis):
        return {
            "family": "radial",
            "centers": basis.centers,
            "widths": basis.widths,
            "heights": basis.heights,
            "normalized": basis.normalized,
        }
    raise InputError(f"a model file cannot hold a basis of your own ({type(basis).__name__})")


def _read_basis(fields: Fields, *, part: bool = False) -> Basis:
    family = fields.value("family", str)
    basis: Basis
    with fields.checking():
        if family == "bernstein":
            basis = BernsteinBasis(fields.value("size", int))
        elif family == "fourier":
            basis = FourierBasis(fields.value("size", int), fields.number("period", 1e-3, 1e3))
        elif family in ("radial", "local"):
            arrays = (fields.array(key, None) for key in ("centers", "widths", "heights"))
            centers, widths, heights = arrays
            basis = RadialBasis(centers, widths, heights, fields.value("normalized", bool))
            if family == "local":
                basis = LocalPolynomialBasis(basis, fields.value("degree", int))
        elif family == "sum" and not part:
            parts = fields.children("parts", MAX_PARTS)
            basis = SumBasis(*(_read_basis(each, part=True) for each in parts))
        else:
            raise fields.fault(
                "family", "must be radial, local, bernstein, fourier or a sum of them"
            )
    fields.finish()
    return basis
