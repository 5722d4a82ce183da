"""The package's errors. Each message is complete, and can be shown to a user as it is."""

import os


class MixprimError(Exception):
    """The base of every error that this package raises on purpose."""


class InputError(MixprimError, ValueError):
    """An argument, a message or a recording cannot be used."""


class FileError(InputError):
    """A file cannot be read or written. The message is `path, place: cause`."""

    def __init__(self, path: "str | os.PathLike[str]", cause: str, place: str = "") -> None:
        super().__init__(path, cause, place)
        self.path, self.cause, self.place = os.fspath(path), cause, place

    def __str__(self) -> str:
        return f"{self.path}{', ' if self.place else ''}{self.place}: {self.cause}"


class ParameterError(InputError):
    """A parameter is unknown, missing or wrong."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(key, cause)
        self.key, self.cause = key, cause

    def __str__(self) -> str:
        return f"parameter '{self.key}' {self.cause}"
