"""Why a robot does not move, or why its job ended."""

from typing import Any


class Reason(str):
    """A text for people that carries a code for programs.

    The text stays the same while its cause lasts, since every change is logged. Write the code as
    a literal where the reason is made: a test checks that docs/troubleshooting.md lists each.

    Attributes:
        code: A word such as `pose_stale`, which never changes once it is released.
    """

    code: str

    def __new__(cls, code: str, text: str) -> "Reason":
        """Return `text` with a `code`."""
        reason = super().__new__(cls, text)
        reason.code = code
        return reason

    def __reduce__(self) -> tuple[Any, ...]:
        return Reason, (self.code, str(self))


NO_REASON = Reason("", "")
