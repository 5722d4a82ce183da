"""Checks of the numbers that callers pass in."""

import math
import numbers

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.util.types import Array, ArrayLike


def finite_array(
    name: str, values: ArrayLike, shape: tuple[int | None, ...] | None = None
) -> Array:
    """Return `values` as floats, without a copy where none is needed.

    Args:
        name: What to call the values in a message.
        values: The numbers.
        shape: The shape that they must have, with None for any length.

    Raises:
        InputError: If they are not finite numbers of that shape.
    """
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be numbers, in rows of equal length") from None
    if shape is not None and (
        array.ndim != len(shape)
        or any(want not in (None, got) for want, got in zip(shape, array.shape, strict=True))
    ):
        wanted = ", ".join("any" if length is None else str(length) for length in shape)
        raise InputError(f"{name} must have shape ({wanted}), not {array.shape}")
    if np.count_nonzero(np.isfinite(array)) < array.size:
        raise InputError(f"{name} must be finite, with no NaN or infinity")
    return array


def finite_number(name: str, value: object) -> float:
    """Return one finite number, or raise an InputError."""
    if type(value) is float and math.isfinite(value):
        return value
    return float(finite_array(name, value, ()))  # type: ignore[arg-type]


def finite_rows(name: str, values: ArrayLike, width: int | None = None) -> Array:
    """Return finite `values` with shape (N, width). A vector is one row, or else one column."""
    array = finite_array(name, values)
    if array.ndim < 2:
        array = array.reshape(-1, 1) if width in (None, 1) else array.reshape(1, -1)
    if array.ndim != 2 or array.shape[1] == 0 or width not in (None, array.shape[1]):
        raise InputError(f"{name} must have shape (N, {width or 'D'}), not {np.shape(values)}")
    return array


def frozen_copy(array: Array) -> Array:
    """Return a read-only copy, for an object whose cached results depend on it."""
    copy = np.array(array, order="C")
    copy.flags.writeable = False
    return copy


def whole_number(name: str, value: object, lowest: int, highest: int) -> int:
    """Return `value` if it is a whole number within the bounds, or raise an InputError."""
    if not isinstance(value, numbers.Integral) or not lowest <= int(value) <= highest:
        raise InputError(
            f"{name} must be a whole number from {lowest:,} to {highest:,}, not {value!r}"
        )
    return int(value)
