"""Run heavy work in a second process, where it cannot delay a tick.

A thread would not do: much of SciPy holds the interpreter's lock for as long as it runs.
"""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from mixprim_ros.errors import MixprimError

T = TypeVar("T")
_NICER = 5


class Worker:
    """Calls one function at a time. Its process starts on demand, and ends with this one."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()

    def submit(self, function: Callable[..., T], *arguments: object) -> "Future[T]":
        """Start `function(*arguments)`. The function, its arguments and its result must pickle."""
        future: Future[T] = Future()

        def call() -> None:
            try:
                with self._lock:
                    future.set_result(self._call(function, arguments))
            except Exception as error:
                future.set_exception(error)

        threading.Thread(target=call, daemon=True).start()
        return future

    def close(self) -> None:
        """End the process, and any work in it."""
        process, self._process = self._process, None
        if process is not None:
            process.kill()
            process.wait()

    def _call(self, function: Callable[..., T], arguments: tuple[object, ...]) -> T:
        if self._process is None or self._process.poll() is not None:
            self._process = _start()
        process: Any = self._process
        try:
            _send((function, arguments), process.stdin)
            error, result = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.close()
            raise MixprimError("the worker process ended, perhaps for lack of memory") from None
        if error is not None:
            raise error
        return result


def _start() -> "subprocess.Popen[bytes]":
    """Start a worker that gives way to this process, and leaves Ctrl-C to it.

    It must not call `setsid`: Linux would give it an equal share of the cores, however nice it is.
    """
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])  # this thread's, and its child's
    process = subprocess.Popen(
        [sys.executable, "-m", __name__], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    )
    with contextlib.suppress(AttributeError, OSError):  # not Linux, or not allowed
        nice = os.getpriority(os.PRIO_PROCESS, 0)
        os.setpriority(os.PRIO_PROCESS, process.pid, nice + _NICER)
        os.sched_setscheduler(process.pid, os.SCHED_BATCH, os.sched_param(0))  # never real-time
    return process


def _send(content: object, stream: Any) -> None:
    pickle.dump(content, stream, protocol=5)  # large arrays pass without a copy under the lock
    stream.flush()


def _serve() -> None:
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    with contextlib.suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while True:
            function, arguments = pickle.load(sys.stdin.buffer)
            try:
                answer: tuple[Exception | None, Any] = (None, function(*arguments))
            except Exception as error:
                answer = (error, None)
            _send(answer, answers)


if __name__ == "__main__":
    _serve()
