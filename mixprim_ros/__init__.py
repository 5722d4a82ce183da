"""Movement primitives and ergodic control for ROS 2.

`__init__.pyi` lists the public names, and none of them needs ROS. Each is imported on first use,
so that the command line starts without NumPy.
"""

import ast
import importlib
from pathlib import Path

_MODULES = {
    alias.name: line.module
    for line in ast.parse(Path(__file__).with_suffix(".pyi").read_bytes()).body
    for alias in line.names
}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
