"""Movement primitives and ergodic control for ROS 2.

The names in `__all__` are the public Python interface, and none of them needs ROS. Each is imported
on first use, so that the command line starts without NumPy.
"""

import importlib
from typing import TYPE_CHECKING

from mixprim_ros.errors import FileError, InputError, MixprimError

if TYPE_CHECKING:
    from mixprim_ros.basis.bernstein import BernsteinBasis
    from mixprim_ros.basis.fourier import FourierBasis
    from mixprim_ros.basis.least_squares import weighted_least_squares
    from mixprim_ros.basis.radial import RadialBasis
    from mixprim_ros.ergodic.spectral import SpectralCoverage
    from mixprim_ros.formats.model_file import load_model
    from mixprim_ros.gaussian.mixture import GaussianMixture
    from mixprim_ros.primitives.base import Primitive
    from mixprim_ros.primitives.bezier import Bezier
    from mixprim_ros.primitives.combination import blend, sequence
    from mixprim_ros.primitives.demonstration import Demonstration
    from mixprim_ros.primitives.dynamics import Autoregression, VelocityField
    from mixprim_ros.primitives.fourier import FourierSeries
    from mixprim_ros.primitives.gmr import GMR
    from mixprim_ros.primitives.lwr import LWR, LocalRegression
    from mixprim_ros.primitives.pca import TrajectoryGaussian
    from mixprim_ros.primitives.preparation import align, split, trim
    from mixprim_ros.primitives.promp import ProMP
    from mixprim_ros.primitives.promp_mixture import ProMPMixture
    from mixprim_ros.primitives.via_points import ViaPoint

_MODULES = {
    "BernsteinBasis": "basis.bernstein",
    "FourierBasis": "basis.fourier",
    "weighted_least_squares": "basis.least_squares",
    "RadialBasis": "basis.radial",
    "SpectralCoverage": "ergodic.spectral",
    "load_model": "formats.model_file",
    "GaussianMixture": "gaussian.mixture",
    "Primitive": "primitives.base",
    "Bezier": "primitives.bezier",
    "blend": "primitives.combination",
    "sequence": "primitives.combination",
    "Demonstration": "primitives.demonstration",
    "Autoregression": "primitives.dynamics",
    "VelocityField": "primitives.dynamics",
    "FourierSeries": "primitives.fourier",
    "GMR": "primitives.gmr",
    "LWR": "primitives.lwr",
    "LocalRegression": "primitives.lwr",
    "TrajectoryGaussian": "primitives.pca",
    "align": "primitives.preparation",
    "split": "primitives.preparation",
    "trim": "primitives.preparation",
    "ProMP": "primitives.promp",
    "ProMPMixture": "primitives.promp_mixture",
    "ViaPoint": "primitives.via_points",
}
__all__ = [
    "GMR",
    "LWR",
    "Autoregression",
    "BernsteinBasis",
    "Bezier",
    "Demonstration",
    "FileError",
    "FourierBasis",
    "FourierSeries",
    "GaussianMixture",
    "InputError",
    "LocalRegression",
    "MixprimError",
    "Primitive",
    "ProMP",
    "ProMPMixture",
    "RadialBasis",
    "SpectralCoverage",
    "TrajectoryGaussian",
    "VelocityField",
    "ViaPoint",
    "align",
    "blend",
    "load_model",
    "sequence",
    "split",
    "trim",
    "weighted_least_squares",
]


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
