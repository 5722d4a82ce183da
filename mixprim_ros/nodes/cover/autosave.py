"""Keep the coverage in `coverage.file`."""

from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from mixprim_ros.cover.controller import ErgodicController
from mixprim_ros.cover.coverage_file import load_coverage, save_coverage
from mixprim_ros.errors import FileError, InputError
from mixprim_ros.nodes.common.managed_node import ManagedNode

_PERIOD = 10.0  # s of coverage that a kill or a power loss may cost


class Autosave:
    """Continues from the file, and writes it from a thread, so that a slow disk delays no tick.

    Raises:
        FileError: If the file cannot be used, or cannot be written.
    """

    def __init__(self, node: ManagedNode[Any], controller: ErgodicController, file: str) -> None:
        self._node, self._controller, self._path = node, controller, Path(file).expanduser()
        if self._path.exists():
            coverage = load_coverage(self._path)
            try:
                controller.restore(coverage)
            except InputError as error:
                raise FileError(self._path, f"{error}. Delete it, or name another") from None
        else:
            save_coverage(self._path, controller.coverage())
        self._thread = ThreadPoolExecutor(max_workers=1)
        self._writing: Future[None] | None = None
        node.every(_PERIOD, self._keep_up)

    def save(self) -> None:
        """Start to write the coverage as it is now."""
        if self._controller.restoring:
            return
        if self._writing is not None:
            self._writing.cancel()  # if a slow disk has kept it waiting
        self._writing = self._thread.submit(save_coverage, self._path, self._controller.coverage())

    def close(self) -> None:
        """Write the coverage a last time, and wait for that."""
        self._thread.shutdown()
        try:
            if not self._controller.restoring:
                save_coverage(self._path, self._controller.coverage())
        except FileError as error:
            self._node.get_logger().error(f"the coverage is not saved: {error}")

    def _keep_up(self) -> None:
        if self._writing is not None and self._writing.done():
            error = self._writing.exception()
            text = f"the coverage is not saved: {error}" if error else ""
            self._node.diagnostics.note("coverage.file", text)
        if self._controller.state != "stopped":
            self.save()
