"""A network namespace with nothing but loopback, so that no traffic leaves a scene."""

import ctypes
import fcntl
import os
import socket
import struct

_CLONE_NEWNET = 0x40000000
_SET_INTERFACE_FLAGS = 0x8914
_UP_WITH_MULTICAST = 0x1 | 0x1000


def isolate():
    """Move this thread, and all that it starts from now on, into a new namespace."""
    if ctypes.CDLL(None, use_errno=True).unshare(_CLONE_NEWNET):
        cause = os.strerror(ctypes.get_errno())
        raise OSError(f"no network namespace ({cause}): run under `unshare --map-root-user`")
    with socket.socket() as handle:
        request = struct.pack("16sH22x", b"lo", _UP_WITH_MULTICAST)
        fcntl.ioctl(handle, _SET_INTERFACE_FLAGS, request)
