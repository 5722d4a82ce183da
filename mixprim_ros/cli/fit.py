"""`mixprim fit`: learn a model from demonstrations."""

import argparse
import dataclasses
from collections.abc import Callable
from pathlib import Path

from mixprim_ros.cli import fit_objects
from mixprim_ros.cli.fit_report import advice, report
from mixprim_ros.errors import FileError, InputError
from mixprim_ros.recordings.demonstration import Demonstration
from mixprim_ros.recordings.reading import read_demonstrations
from mixprim_ros.teach.data.coordinates import SPACES
from mixprim_ros.teach.data.editing import align, split, trim
from mixprim_ros.teach.data.training_set import TrainingSet, phases_of
from mixprim_ros.teach.models import fit_quality
from mixprim_ros.teach.models.bezier import Bezier
from mixprim_ros.teach.models.dynamics import Autoregression, VelocityField
from mixprim_ros.teach.models.fourier_series import FourierSeries
from mixprim_ros.teach.models.gmr import GMR
from mixprim_ros.teach.models.lwr import LWR
from mixprim_ros.teach.models.primitive import Primitive
from mixprim_ros.teach.models.promp import BASES, ProMP
from mixprim_ros.teach.models.promp_mixture import ProMPMixture
from mixprim_ros.teach.models.trajectory_gaussian import TrajectoryGaussian
from mixprim_ros.util.notices import print_notice, printable

_KINDS: dict[str, tuple[Callable[..., Primitive], tuple[str, ...]]] = {
    "promp": (ProMP.fit, ("num_basis", "basis", "components", "prior")),
    "gmr": (GMR.fit, ("components", "dynamics", "bayesian")),
    "lwr": (LWR.fit, ("num_basis", "degree", "prior")),
    "bezier": (Bezier.fit, ("num_basis", "fixed_ends", "prior")),
    "fourier": (FourierSeries.fit, ("num_basis", "prior")),
    "pca": (TrajectoryGaussian.fit, ("num_basis", "components", "prior")),
}
_DYNAMICS: dict[str, Callable[..., Primitive]] = {
    "time": GMR.fit,
    "field": VelocityField.fit,
    "autoregressive": Autoregression.fit,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("kind", choices=_KINDS, help="the method; promp suits most motions")
    add("inputs", nargs="+", metavar="INPUT", help="tables, containers, bags, or folders of them")
    add("-o", "--output", required=True, metavar="MODEL.json", help="the model file to write")
    add = parser.add_argument_group("reading").add_argument
    add("--topic", metavar="T", help="the topic in a bag, or /tf:FRAME:BASE")
    add("--columns", metavar="A,B,...", help="names, numbers, patterns or paths; NAME=C renames")
    add("--time-column", metavar="C", help="name or number, with a unit if needed (t:ms), or none")
    add("--episode-column", metavar="C", help="tells the demonstrations in one file apart, or none")
    add("--units", metavar="mm,deg", help="of the lengths and angles in columns that name none")
    add(
        "--orientation",
        metavar="xyzw|wxyz|rpy|rotvec|matrix",
        help="how columns spell a rotation; also axis-angle, matrix-columns, ZYZ etc., or none",
    )
    add("--duration", type=float, metavar="S", help="seconds that a demonstration lasts")
    add("--space", choices=SPACES, help="default: guessed from the names")
    add = parser.add_argument_group("preparing").add_argument
    add("--trim", action="store_true", help="cut the rest before and after each motion")
    add("--split", action="store_true", help="cut recordings into demonstrations at their pauses")
    add("--align", choices=["dtw"], help="line the demonstrations up by dynamic time warping")
    add = parser.add_argument_group("learning").add_argument
    add("--num-basis", type=int, metavar="K", help="basis functions; default: from the data")
    add("--basis", choices=BASES, help="promp's basis; default: radial")
    add(
        "--components",
        type=_count_or_auto,
        metavar="J|auto",
        help="gmr's Gaussians (default: auto), promp's modes (1), or pca's components (all)",
    )
    add("--prior", choices=["smooth", "none"], help="none is the textbook's sample covariance")
    add("--dynamics", choices=_DYNAMICS, help="what gmr regresses on; default: time")
    add(
        "--bayesian",
        action="store_true",
        default=None,
        help="gmr chooses its size by variational Bayes, and is unsure where it has seen little",
    )
    add("--degree", type=int, metavar="N", help="of lwr's polynomials; default: 2")
    add("--fixed-ends", action="store_true", default=None, help="bezier keeps the ends exactly")
    fit_objects.add_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    """Read, prepare, fit, save and report."""
    if arguments.duration is not None and not 1e-9 <= arguments.duration <= 1e12:
        raise InputError(f"--duration must be a positive time, not {arguments.duration:g}")
    inputs = filter(None, [*arguments.inputs, arguments.urdf])
    if Path(arguments.output).resolve() in {Path(each).resolve() for each in inputs}:
        raise FileError(arguments.output, "is an input too; give -o another name")
    notes: list[str] = []  # shown only on success: a failure ends with its one message
    recordings = read_demonstrations(
        arguments.inputs,
        topic=arguments.topic,
        columns=None if arguments.columns is None else fit_objects.columns(arguments),
        time_column=arguments.time_column,
        episode_column=arguments.episode_column,
        units=arguments.units,
        orientation=arguments.orientation or ("none" if arguments.space == "joint" else None),
        notify=notes.append,
    )
    recordings = [_timed(each, arguments.duration) for each in recordings]
    recordings = fit_objects.with_tool_poses(recordings, arguments, notes.append)
    model: Primitive
    if arguments.frames is not None:
        model, demonstrations = fit_objects.fit_framed(recordings, arguments, notes.append)
        data = model._demonstrations()
    else:
        fit_objects.suggest_frames(recordings[0], notes.append)
        demonstrations = _prepared(recordings, arguments)
        data = TrainingSet.of(demonstrations)
        if arguments.space:
            coordinates = dataclasses.replace(data.coordinates, space=arguments.space)
            data = dataclasses.replace(data, coordinates=coordinates)
        model = _fit(data, arguments, notes.append)
    errors = fit_quality.errors_from_demonstrations(model, data)
    notes += advice(model, data, errors, demonstrations, arguments)
    model.save(arguments.output)
    for note in notes:
        print_notice(note)
    print(printable(report(model, len(demonstrations), errors, arguments)))


def _count_or_auto(text: str) -> int | str:
    if text != "auto" and not text.isdecimal():
        raise argparse.ArgumentTypeError(f"must be a whole number or auto, not {text!r}")
    return text if text == "auto" else int(text)


def _timed(recording: Demonstration, duration: float | None) -> Demonstration:
    if duration is None:
        return recording
    return dataclasses.replace(recording, times=duration * phases_of(recording))


def _prepared(
    recordings: list[Demonstration], arguments: argparse.Namespace
) -> list[Demonstration]:
    if arguments.split:
        recordings = [piece for each in recordings for piece in split(each)]
    elif arguments.trim:
        recordings = [trim(each) for each in recordings]
    return align(recordings) if arguments.align else recordings


def _fit(
    data: TrainingSet, arguments: argparse.Namespace, notify: Callable[[str], None]
) -> Primitive:
    fit, accepted = _KINDS[arguments.kind]
    options = {}
    for name in dict.fromkeys(name for _, names in _KINDS.values() for name in names):
        if (value := getattr(arguments, name)) is not None and name in accepted:
            options["num_components" if name == "components" else name] = value
        elif value is not None:
            notify(f"--{name.replace('_', '-')} has no effect on {arguments.kind}")
    if options.get("bayesian") and options.get("dynamics") == "autoregressive":
        raise InputError("--bayesian needs --dynamics time or field")
    if "dynamics" in options:
        fit = _DYNAMICS[options.pop("dynamics")]
    if arguments.kind == "pca" and options.get("num_components") == "auto":
        del options["num_components"]
    if arguments.kind == "promp" and "num_components" in options:
        fit = ProMPMixture.fit
    return fit(data, **options)
