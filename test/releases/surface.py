"""What a program can rely on: `python test/releases/surface.py > FOLDER/surface.txt` keeps it."""

import contextlib
import inspect
import io
import re
import runpy
from pathlib import Path

import mixprim_ros
from mixprim_ros.cli.main import main


def arguments(name, function):
    """Yield each argument, with its place if it can be given by position."""
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        by_place = each.kind is each.POSITIONAL_OR_KEYWORD
        yield f"{name}({each.name}" + f" at {place}" * by_place + ")"
        if each.default is not each.empty:
            yield f"{name}({each.name}) is optional"


def python():
    for name in mixprim_ros.__all__:
        yield name
        value = getattr(mixprim_ros, name)
        is_built = inspect.isclass(value) and issubclass(value, (mixprim_ros.Primitive, Exception))
        if not is_built:
            yield from (each for each in arguments(name, value) if "(_" not in each)
        for member in dir(value) if inspect.isclass(value) else ():
            if not member.startswith("_") and not hasattr(Exception, member):
                yield f"{name}.{member}"
                if callable(method := getattr(value, member)):
                    yield from arguments(f"{name}.{member}", method)


def flags():
    for command in ("analyze", "demo", "fit", "generate", "plot", "simulate"):
        with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
            main([command, "--help"])
        for line in re.findall(r"^  (-.*?)(?:  |$)", text.getvalue(), re.M):
            yield from (f"mixprim {command} {flag}" for flag in re.findall(r"--?[a-z][\w-]*", line))


def parameters():
    page = runpy.run_path(str(Path(mixprim_ros.__file__).parents[1] / "docs/write_parameters.py"))
    for node, group in page["NODES"].items():
        for entry in page["declared"](group):
            yield f"{node} {entry.key}"
            yield f"{node} {entry.key}" + " (live)" * entry.declaration.live


def surface():
    return {*python(), *flags(), *parameters()}


if __name__ == "__main__":
    print(*sorted(surface()), sep="\n")
