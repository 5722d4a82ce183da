"""What `mixprim fit` says about the model that it made."""

import argparse
import math

import numpy as np

from mixprim_ros.gaussian.bayesian import BayesianMixture
from mixprim_ros.recordings.demonstration import Demonstration
from mixprim_ros.teach.basis.fourier import FourierBasis
from mixprim_ros.teach.basis.local_polynomial import LocalPolynomialBasis
from mixprim_ros.teach.basis.summed import SumBasis
from mixprim_ros.teach.data.editing import split
from mixprim_ros.teach.data.training_set import TrainingSet
from mixprim_ros.teach.models import fit_quality
from mixprim_ros.teach.models.dynamics import Autoregression, VelocityField
from mixprim_ros.teach.models.fourier_series import FourierSeries
from mixprim_ros.teach.models.framed import FramedProMP
from mixprim_ros.teach.models.gmr import MixtureModel
from mixprim_ros.teach.models.primitive import Primitive
from mixprim_ros.teach.models.promp_mixture import ProMPMixture
from mixprim_ros.util.notices import listing

_POOR_SHARE, _POOR_ANGLE = 0.02, math.radians(5.0)
_MOST_INSPECTED = 20
_FAR_SHARE, _FAR_ANGLE = 0.15, math.radians(30.0)


def advice(
    model: Primitive,
    data: TrainingSet,
    errors: fit_quality.Errors,
    demonstrations: list[Demonstration],
    arguments: argparse.Namespace,
) -> list[str]:
    """Return notes on what is wrong with a fit, and on the options that would help."""
    notes, demonstrations = [], demonstrations[:_MOST_INSPECTED]
    if not (arguments.split or model.periodic):
        if paused := [each.source for each in demonstrations if len(split(each)) > 1]:
            notes.append(f"{listing(paused, 3)}: the motion pauses; --split would cut it there")
        idle = 0.0 if arguments.trim else max(map(fit_quality.idle_share, demonstrations))
        if idle > 0.2:
            notes.append(f"up to {idle:.0%} of a recording is rest at its ends; --trim removes it")
    settled = arguments.align or model.periodic
    timing, flattened = (0.0, []) if settled else fit_quality.gain_of_aligning(demonstrations)
    if flattened:
        notes.append(
            f"the takes differ in timing, so their mean flattens the motion in "
            f"{listing(flattened, 4)}; --align dtw keeps it"
        )
    elif timing > 0.5:
        notes.append(f"{timing:.0%} of the spread comes from timing; --align dtw removes it")
    elif len(demonstrations) > 1 and (
        errors.share > _FAR_SHARE or (errors.angle or 0.0) > _FAR_ANGLE
    ):
        notes.append(
            "the demonstrations differ widely, so the mean may be like none of them: see `mixprim "
            "plot`. If they show several ways, try promp --components auto"
        )
    if missed := fit_quality.missed_switches(model, data):
        notes.append(f"{listing(missed)} does not switch as often as in most demonstrations")
    if isinstance(model, FourierSeries) and not model.periodic:
        notes.append("the motion neither repeats nor returns to its start, so it is not periodic")
    fit = fit_quality.errors_from_mean(model, data)
    if fit.share > _POOR_SHARE or (fit.angle or 0.0) > _POOR_ANGLE:
        more = "--components" if isinstance(model, MixtureModel) else "--num-basis"
        remedy = f"more {more} or another method"
        if isinstance(model, Autoregression | VelocityField):
            remedy = "--dynamics time, which can pause and pass one place in several ways"
        notes.append(f"the fit is poor: see `mixprim plot`, and try {remedy}")
    if model.duration is None:
        notes.append("the model is untimed: give --duration here, or `duration` to the node")
    return notes


def report(
    model: Primitive, count: int, errors: fit_quality.Errors, arguments: argparse.Namespace
) -> str:
    """Return what was fitted, and how far its mean lies from the demonstrations."""
    timing = "untimed" if model.duration is None else f"{model.duration:.4g} s"
    facts = [_size(model), f"{model.space} space", f"period {timing}" if model.periodic else timing]
    rms, worst = [], []
    if errors.distance is not None:
        rms.append(f"{errors.distance:.2g} ({errors.share:.2%} of the motion's size)")
        worst.append(f"{errors.farthest:.2g}")
    if errors.angle is not None:
        rms.append(f"{math.degrees(errors.angle):.1f} degrees")
        worst.append(f"{math.degrees(errors.widest):.1f} degrees")
    lines = [
        f"Fitted {model.kind} to {count} demonstration{'s' * (count > 1)} "
        f"of {listing(model.names, 12)}: {', '.join(facts)}."
    ]
    if rms:
        shown = f"{'aligned ' * bool(arguments.align)}demonstration{'s' * (count > 1)}"
        lines.append(
            f"RMS error from the {shown}: {' and '.join(rms)}; at most {' and '.join(worst)}."
        )
    if others := [f"{name} {error:.2g}" for name, error in errors.others.items()]:
        lines.append(f"RMS error in the other dimensions: {listing(others, 8)}.")
    for name, share in errors.grippers.items():
        lines.append(
            f"{name} switches between two levels, and is at the wrong one {share:.1%} of the time."
        )
    if isinstance(model, FramedProMP):
        lines += _frame_lines(model)
    return "\n".join([*lines, f"Wrote {arguments.output}"])


def _frame_lines(model: FramedProMP) -> list[str]:
    """Say in which stretches the position follows each frame more than all else."""
    lines, phases = [], np.linspace(0.0, 1.0, 101)
    for name, weights in zip(model.frames, model.frame_weights(phases).T, strict=True):
        edges = np.flatnonzero(np.diff(np.r_[False, weights > 0.5, False])).reshape(-1, 2)
        spans = [f"from phase {phases[first]:g} to {phases[last - 1]:g}" for first, last in edges]
        lines.append(
            f"It follows {name} {' and '.join(spans)}."
            if spans
            else f"It follows {name} little: by at most {weights.max():.0%} of its shift."
        )
    return lines


def _size(model: Primitive) -> str:
    if isinstance(model, MixtureModel):
        if isinstance(model.mixture, BayesianMixture):
            return f"{len(model.mixture.weights) - 1} components and a prior"
        return f"{len(model.mixture.weights)} Gaussians"
    if isinstance(model, ProMPMixture):
        return f"{len(model.modes)} mode{'s' * (len(model.modes) > 1)}"
    if isinstance(model.basis, LocalPolynomialBasis):
        return f"{model.basis.radial.size} polynomials of degree {model.basis.degree}"
    if isinstance(model.basis, SumBasis) and isinstance(
        last := model.basis.parts[-1], FourierBasis
    ):
        return f"{model.basis.size} basis functions for {1.0 / last.period:.4g} cycles on a drift"
    return f"{model.basis.size} basis functions"
