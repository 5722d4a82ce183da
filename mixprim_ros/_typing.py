"""Type aliases."""

from os import PathLike
from typing import Any, TypeAlias

from numpy.typing import ArrayLike, NDArray

__all__ = ["Array", "ArrayLike", "FilePath"]

Array: TypeAlias = NDArray[Any]
FilePath: TypeAlias = str | PathLike[str]
