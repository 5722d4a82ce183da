"""How readers tell the user what they assumed, and how far they are."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeAlias, TypeVar

Notify: TypeAlias = Callable[[str], None]
_Item = TypeVar("_Item")
_QUIET_TIME = 2.0  # s before a progress bar appears


def ignore(_: str) -> None:
    """Drop a notice."""


def print_notice(text: str) -> None:
    """Print a notice on the standard error stream."""
    print(f"note: {printable(text)}", file=sys.stderr)


def printable(text: str) -> str:
    """Escape the characters that a file could use to drive the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def listing(items: Sequence[str], most: int = 30) -> str:
    """Join items with commas, and only count those past `most`."""
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return (
        ", ".join(item if len(item) < 200 else f"{item[:200]}..." for item in items[:most]) + rest
    )


def with_progress(items: Iterable[_Item], total: int, label: str, unit: str) -> Iterator[_Item]:
    """Show a progress bar once the items have taken two seconds; a log gets a line every ten."""
    rest, start = iter(items), time.monotonic()
    for done, item in enumerate(rest, 1):  # Humble's tqdm has no `delay`
        yield item
        if time.monotonic() - start > _QUIET_TIME:
            from tqdm import tqdm

            yield from tqdm(
                rest,
                printable(label),
                total,
                leave=False,
                unit=f" {unit}",
                initial=done,
                mininterval=0.2 if sys.stderr.isatty() else 10.0,
            )
