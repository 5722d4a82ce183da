"""The demo's nodes, as child processes that cannot reach a real robot."""

import contextlib
import ctypes
import signal
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from mixprim_ros.errors import MixprimError

_NODES = ("trajectory_publisher", "ergodic_controller", "kinematic_simulator")
_GLOBAL_TOPICS = ("tf", "tf_static", "diagnostics")
_PR_SET_PDEATHSIG = 1


class Processes:
    """Running nodes, whose output goes to `log`."""

    def __init__(self, log: Path) -> None:
        self.log = log
        self.children: dict[str, subprocess.Popen[bytes]] = {}
        self._terminated = False

    def terminate(self) -> None:
        """Ask the nodes to end, once, and do not wait for them."""
        if not self._terminated:
            self._terminated = True
            for child in self.children.values():
                child.terminate()

    def failure(self, cause: str) -> MixprimError:
        """Return an error that ends with the nodes' last words."""
        last = "\n".join(self.log.read_text("utf-8", "replace").splitlines()[-5:])
        return MixprimError(f"{cause}. {self.log} ends with:\n{last}")

    def check(self) -> None:
        """Raise `MixprimError` if a node has ended."""
        for name, child in self.children.items():
            if child.poll() is not None:
                raise self.failure(f"{name} ended with status {child.returncode}")


@contextlib.contextmanager
def running_nodes(parameters: Path, namespace: str, log: Path) -> Iterator[Processes]:
    """Start the nodes with every topic under `namespace`, and end them afterwards."""
    arguments = ["--ros-args", "--params-file", str(parameters), "-r", f"__ns:={namespace}"]
    for topic in _GLOBAL_TOPICS:
        arguments += ["-r", f"/{topic}:={namespace}/{topic}"]
    processes = Processes(log)
    with log.open("wb") as output:
        try:
            for name in _NODES:
                processes.children[name] = subprocess.Popen(
                    [sys.executable, "-m", f"mixprim_ros.nodes.{name}", *arguments],
                    stdout=output,
                    stderr=output,
                    preexec_fn=_end_with_parent if sys.platform == "linux" else None,
                )
            yield processes
        finally:
            processes.terminate()
            for child in processes.children.values():
                try:
                    child.wait(10.0)
                except subprocess.TimeoutExpired:
                    child.kill()


def _end_with_parent() -> None:
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
