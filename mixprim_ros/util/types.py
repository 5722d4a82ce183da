"""Type aliases."""

from os import PathLike
from typing import Any, TypeAlias

from numpy.typing import ArrayLike, NDArray

__all__ = ["Array", "ArrayLike", "FilePath", "Quaternion", "Vector"]

Array: TypeAlias = NDArray[Any]
FilePath: TypeAlias = str | PathLike[str]
Vector: TypeAlias = tuple[float, float, float]
Quaternion: TypeAlias = tuple[float, float, float, float]  # w first, as in transforms3d
