"""Rates and angles of recorded motions."""

import numpy as np

from mixprim_ros.util.types import Array


def windows(times: Array, span: float) -> tuple[Array, Array]:
    """Return pairs of rows at least `span` seconds apart, over which noise averages out."""
    ends = np.searchsorted(times, times + span * (1.0 - 1e-6))
    starts = np.flatnonzero(ends < len(times))
    return starts, ends[starts]


def rates(times: Array, values: Array, span: float) -> tuple[Array, Array]:
    """Return the times (N,) and mean rates of change (N, D) over windows of `span` seconds."""
    starts, ends = windows(times, span)
    lengths = times[ends] - times[starts]
    return times[starts] + lengths / 2.0, (values[ends] - values[starts]) / lengths[:, None]


def angles_between(first: Array, second: Array) -> Array:
    """Return the angles (rad) between unit quaternions of shape (N, 4), whatever their signs."""
    return 2.0 * np.arccos(np.minimum(np.abs(np.einsum("ij,ij->i", first, second)), 1.0))


def resample(times: Array, values: Array, at: Array) -> Array:
    """Interpolate values (T, D) linearly at times of any shape, and hold them at both ends."""
    return np.stack([np.interp(at, times, column) for column in values.T], axis=-1)


def spans(flags: Array) -> Array:
    """Return the first and last index of each run of true flags, shape (N, 2)."""
    edges = np.flatnonzero(np.diff(flags.astype(np.int8), prepend=0, append=0))
    return edges.reshape(-1, 2) - [0, 1]
