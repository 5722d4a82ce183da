"""Bounded reads and atomic writes."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from mixprim_ros.errors import FileError
from mixprim_ros.util.types import FilePath


def read_bytes(path: FilePath, limit: int) -> bytes:
    """Return a file's content.

    Raises:
        FileError: If it cannot be read, or is longer than `limit` bytes.
    """
    too_large = FileError(path, f"is larger than the limit of {limit / 2**20:g} MiB")
    content = bytearray()
    try:
        with Path(path).open("rb") as stream:
            if os.fstat(stream.fileno()).st_size > limit:
                raise too_large
            while chunk := stream.read(2**20):  # a pipe has no size to check
                content += chunk
                if len(content) > limit:
                    raise too_large
    except OSError as error:
        raise FileError(path, f"cannot be read: {error.strerror or error}") from error
    return bytes(content)


@contextlib.contextmanager
def atomic_write(path: FilePath) -> Iterator[BinaryIO]:
    """Open a binary stream whose content replaces `path` only once it is whole and on disk.

    An error, a full disk or a kill leaves the old file as it was. Missing folders are made.
    A device or a pipe, such as /dev/stdout, is written to directly.

    Raises:
        FileError: If the file cannot be written.
    """
    try:
        if Path(path).exists() and not Path(path).is_file():
            with Path(path).open("wb") as stream:
                yield stream
        else:
            with _replacing(Path(path).resolve()) as stream:
                yield stream
    except OSError as error:
        raise FileError(path, f"cannot be written: {error.strerror or error}") from error


@contextlib.contextmanager
def _replacing(target: Path) -> Iterator[BinaryIO]:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name[:64]}.{secrets.token_hex(4)}.tmp")
    try:
        with draft.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
