"""Movement primitives and ergodic control for ROS 2.

The names in `__all__` are the public Python interface, and none of them needs ROS. Each is imported
on first use, so that the command line starts without NumPy.
"""

import importlib
from typing import TYPE_CHECKING

from mixprim_ros.errors import FileError, InputError, MixprimError

if TYPE_CHECKING:
    from mixprim_ros.cover.ergodic.spectral_coverage import SpectralCoverage
    from mixprim_ros.gaussian.mixture import GaussianMixture
    from mixprim_ros.recordings.demonstration import Demonstration
    from mixprim_ros.teach.basis.bernstein import BernsteinBasis
    from mixprim_ros.teach.basis.fourier import FourierBasis
    from mixprim_ros.teach.basis.least_squares import weighted_least_squares
    from mixprim_ros.teach.basis.radial import RadialBasis
    from mixprim_ros.teach.data.editing import align, split, trim
    from mixprim_ros.teach.distribution.via_points import ViaPoint
    from mixprim_ros.teach.models.bezier import Bezier
    from mixprim_ros.teach.models.combination import blend, sequence
    from mixprim_ros.teach.models.dynamics import Autoregression, VelocityField
    from mixprim_ros.teach.models.fourier_series import FourierSeries
    from mixprim_ros.teach.models.gmr import GMR
    from mixprim_ros.teach.models.lwr import LWR, LocalRegression
    from mixprim_ros.teach.models.model_file import load_model
    from mixprim_ros.teach.models.primitive import Primitive
    from mixprim_ros.teach.models.promp import ProMP
    from mixprim_ros.teach.models.promp_mixture import ProMPMixture
    from mixprim_ros.teach.models.trajectory_gaussian import TrajectoryGaussian

_MODULES = {
    "BernsteinBasis": "teach.basis.bernstein",
    "FourierBasis": "teach.basis.fourier",
    "weighted_least_squares": "teach.basis.least_squares",
    "RadialBasis": "teach.basis.radial",
    "SpectralCoverage": "cover.ergodic.spectral_coverage",
    "load_model": "teach.models.model_file",
    "GaussianMixture": "gaussian.mixture",
    "Primitive": "teach.models.primitive",
    "Bezier": "teach.models.bezier",
    "blend": "teach.models.combination",
    "sequence": "teach.models.combination",
    "Demonstration": "recordings.demonstration",
    "Autoregression": "teach.models.dynamics",
    "VelocityField": "teach.models.dynamics",
    "FourierSeries": "teach.models.fourier_series",
    "GMR": "teach.models.gmr",
    "LWR": "teach.models.lwr",
    "LocalRegression": "teach.models.lwr",
    "TrajectoryGaussian": "teach.models.trajectory_gaussian",
    "align": "teach.data.editing",
    "split": "teach.data.editing",
    "trim": "teach.data.editing",
    "ProMP": "teach.models.promp",
    "ProMPMixture": "teach.models.promp_mixture",
    "ViaPoint": "teach.distribution.via_points",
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
