"""Run a node as a process that ends cleanly."""

import gc
import itertools
import signal
import sys
import time
from collections.abc import Callable
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from mixprim_ros.errors import MixprimError
from mixprim_ros.nodes.common.managed_node import ManagedNode
from mixprim_ros.util.parameters.yaml_file import read_settings

_EXIT_TIMEOUT = 4.0  # s that a node may take to bring its robot to rest; launch waits 5 s


def run(create: Callable[[], Node]) -> int:
    """Spin the node that `create` returns until SIGINT, SIGTERM or SIGHUP.

    rclpy's own signal handlers would end the context before a last zero could leave.

    Returns:
        The exit status: 0, or 2 after printing why the node could not start.
    """
    signals = _catch_signals()
    try:
        _start_ros()
        node = create()
        if isinstance(node, ManagedNode):
            node.boot()
    except MixprimError as error:
        print(f"error: {error}", file=sys.stderr)
        rclpy.try_shutdown()
        return 2
    executor = create_executor()
    executor.add_node(node)
    gc.collect()
    gc.freeze()  # later collections pass over all that was imported
    try:
        while not signals:
            executor.spin_once(timeout_sec=0.1)
    finally:
        for number in (signal.SIGINT, signal.SIGTERM):  # Ctrl-C under launch arrives twice
            signal.signal(number, signal.SIG_IGN)
        if isinstance(node, ManagedNode):
            _wind_down(node, executor)
        executor.shutdown()
        node.destroy_node()
        rclpy.try_shutdown()
    return 0


def create_executor() -> Any:
    """Return an `EventsExecutor`, which takes half the CPU, where the distribution has one."""
    try:
        from rclpy.experimental import EventsExecutor
    except ImportError:
        return SingleThreadedExecutor()
    return EventsExecutor()


def _catch_signals() -> list[int]:
    caught: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: caught.append(number))
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup
        signal.signal(signal.SIGHUP, lambda number, _: caught.append(number))
    return caught


def _start_ros() -> None:
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        for flag, path in itertools.pairwise(sys.argv):
            if flag == "--params-file":
                read_settings(path)  # names the line and the fix, which ROS does not
        raise MixprimError(f"ROS cannot start with these arguments: {error}") from error


def _wind_down(node: ManagedNode[Any], executor: Any) -> None:
    node.begin_exit()
    deadline = time.monotonic() + _EXIT_TIMEOUT
    while node.busy() and time.monotonic() < deadline:
        executor.spin_once(timeout_sec=0.05)
    node.finish_exit()
