"""The look that all pictures share."""

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib

from mixprim_ros.util.notices import printable

_STYLE: dict[Any, Any] = {
    "text.usetex": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "legend.frameon": False,
    "agg.path.chunksize": 5000,
}


@contextlib.contextmanager
def plot_style() -> Iterator[None]:
    """Make and save figures inside this."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # missing glyphs, and axes without extent
        yield


def label(text: str, longest: int = 40) -> str:
    """Keep a user's text short, and out of mathtext."""
    short = text if len(text) <= longest else f"...{text[-longest:]}"
    return printable(short).replace("$", r"\$")
