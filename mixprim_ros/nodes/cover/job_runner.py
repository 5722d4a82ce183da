"""Prepare new targets and maps away from the tick."""

import importlib
from concurrent.futures import Future
from pathlib import Path

from mixprim_ros.cover.background_jobs import Outcome
from mixprim_ros.cover.controller import ErgodicController
from mixprim_ros.cover.ergodic.targets import Target
from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.cover.target_loading import load_target
from mixprim_ros.errors import FileError, MixprimError
from mixprim_ros.nodes.common.managed_node import ManagedNode
from mixprim_ros.nodes.common.worker_process import Worker

_QUICK_BYTES = 100_000  # of a model that loads within a few milliseconds
_QUICK_COEFFICIENTS = 4096


class JobRunner:
    """Runs the controller's heavy work in a worker, and hands it the outcomes."""

    def __init__(
        self, node: ManagedNode[ControllerParameters], controller: ErgodicController
    ) -> None:
        self._node, self._controller = node, controller
        self._worker = Worker()
        self._job: Future[Outcome] | None = None
        self._loading: Future[Target | None] | None = None
        # Imported later, it would delay a tick.
        importlib.import_module("mixprim_ros.teach.models.model_file")
        node.every(0.1, self._advance)

    def set_target(self, target: Target) -> None:
        """Ask for a target, in place of any that is still loading."""
        self._loading = None
        self._controller.set_target(target)

    def load_target(self, parameters: ControllerParameters) -> None:
        """Ask for the target that `parameters` describe.

        What is quick is done here, so that its refusal reaches whoever set the parameter.

        Raises:
            InputError: If the target is known to be of no use. The old one stays.
        """
        source = parameters.target.kind
        if source in ("model", "image"):
            path = Path(getattr(parameters.target, source)).expanduser()
            if not path.is_file():
                raise FileError(path, "cannot be read: there is no such file")
            if source == "image" or path.stat().st_size > _QUICK_BYTES:
                self._loading = self._worker.submit(load_target, parameters)
                return
        if (target := load_target(parameters)) is not None:
            self.set_target(target)
        small = parameters.num_basis**parameters.dimension <= _QUICK_COEFFICIENTS
        if small and source in ("gaussians", "uniform") and not parameters.use_map:
            self._controller.prepare()
        self._node.diagnostics.note("preparation", "")

    def close(self) -> None:
        """End the worker."""
        self._worker.close()

    def _advance(self) -> None:
        try:
            if self._loading is not None and self._loading.done():
                loaded, self._loading = self._loading, None
                if (target := loaded.result()) is not None:
                    self._controller.set_target(target)
            if self._job is not None and self._job.done():
                job, self._job = self._job, None
                failure = job.exception()
                self._controller.finish(Outcome(None, str(failure)) if failure else job.result())
                self._node.diagnostics.note("preparation", "")
        except MixprimError as error:
            self._node.diagnostics.note("preparation", f"refused a target or map: {error}")
        if self._job is None and (work := self._controller.take_job()) is not None:
            self._job = self._worker.submit(work)
