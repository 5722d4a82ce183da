"""Run the package's executables as real processes, and talk to them over DDS."""

import contextlib
import itertools
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import rclpy
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import Trigger

ROOT = Path(__file__).resolve().parents[2]
PATIENCE = 60.0  # s: a wait that succeeds ends early, so only a failing test pays for this
PATIENT = {"pose.timeout": 3.0}  # for a node that must not stop when a busy machine holds it up

_numbers = itertools.count()


class Process:
    """A child process, with its output in a file."""

    def __init__(self, command, log, **options):
        self._log = log
        with log.open("wb") as stream:
            self.popen = subprocess.Popen(command, stdout=stream, stderr=stream, **options)

    @property
    def output(self):
        return self._log.read_text()

    def wait(self):
        return self.popen.wait(PATIENCE)

    def stop(self, number=signal.SIGINT):
        """Send a signal, and return the exit status."""
        self.popen.send_signal(number)
        return self.wait()

    def kill(self):
        self.popen.kill()
        self.popen.wait()


class Ros:
    """A probe node in a namespace of its own, and the processes started there.

    Use it as a context manager. Callbacks run only inside `wait_for`, `spin` and the calls.
    """

    def __init__(self, *, use_sim_time=False):
        self.namespace = f"/test_{os.getpid()}_{next(_numbers)}"
        self._exits = contextlib.ExitStack()
        self._folder = Path(self._exits.enter_context(tempfile.TemporaryDirectory()))
        self._processes, self._clients, self._statuses = [], {}, {}
        context = rclpy.Context()
        rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
        self._exits.callback(context.try_shutdown)
        self.node = rclpy.create_node(
            "probe",
            namespace=self.namespace,
            context=context,
            parameter_overrides=[Parameter("use_sim_time", value=use_sim_time)],
        )
        self._exits.callback(self.node.destroy_node)
        self.executor = SingleThreadedExecutor(context=context)
        self._exits.callback(self.executor.shutdown)
        self.executor.add_node(self.node)
        self._exits.callback(self._end_processes)
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 50)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._exits.close()

    def start(self, executable, parameters=None, *, files=(), arguments=(), script=None):
        """Start a node with parameter `files`, then dotted `parameters`, then ROS `arguments`.

        `script` is Python source that runs in place of the executable's module.
        """
        if parameters:
            files = [*files, self._folder / f"{next(_numbers)}.yaml"]
            files[-1].write_text(yaml.safe_dump({"/**": {"ros__parameters": parameters}}))
        program = ["-c", script] if script else ["-m", f"mixprim_ros.nodes.{executable}"]
        loads = [word for file in files for word in ("--params-file", str(file))]
        ros_arguments = ["--ros-args", *arguments, "-r", f"__ns:={self.namespace}", *loads]
        return self.run([sys.executable, *program, *ros_arguments])

    def run(self, command, **options):
        """Start any command. It is ended when this object closes."""
        process = Process(command, self._folder / f"{next(_numbers)}.log", **options)
        self._processes.append(process)
        return process

    def wait_for(self, condition, timeout=PATIENCE):
        """Spin until `condition()` is true, and return it. A failure shows the nodes' output."""
        deadline = time.monotonic() + timeout
        while not (result := condition()):
            if time.monotonic() > deadline:
                logs = "".join(
                    f"--- exit status {process.popen.poll()}\n{process.output[-3000:]}"
                    for process in self._processes
                )
                raise AssertionError(f"still false after {timeout:g} s. The nodes said:\n{logs}")
            self.executor.spin_once(timeout_sec=0.02)
        return result

    def spin(self, seconds):
        end = time.monotonic() + seconds
        self.wait_for(lambda: time.monotonic() >= end, timeout=seconds + PATIENCE)

    def record(self, kind, topic, qos=100):
        """Return a list that fills with a topic's messages.

        Wait for its first: to hear one node says nothing of whether another has been discovered.
        """
        messages = []
        self.node.create_subscription(kind, topic, lambda message: messages.append(message), qos)
        return messages

    def publisher(self, kind, topic, qos=10, *, heard=True):
        """Return a publisher, by default once a subscriber has found it."""
        publisher = self.node.create_publisher(kind, topic, qos)
        if heard:
            self.wait_for(publisher.get_subscription_count)
        return publisher

    def call(self, kind, service, request):
        if service not in self._clients:
            self._clients[service] = self.node.create_client(kind, service)
            self.wait_for(self._clients[service].service_is_ready)
            self.spin(0.05)  # the server may find the client a little later
        future = self._clients[service].call_async(request)
        self.wait_for(future.done)
        return future.result()

    def trigger(self, service):
        return self.call(Trigger, service, Trigger.Request())

    def transition(self, node, label):
        """Ask for a lifecycle transition, by its label or its number. Return its success."""
        request = ChangeState.Request()
        setattr(request.transition, "id" if isinstance(label, int) else "label", label)
        return self.call(ChangeState, f"{node}/change_state", request).success

    def state(self, node):
        return self.call(GetState, f"{node}/get_state", GetState.Request()).current_state.label

    def set_parameters(self, node, values):
        """Set dotted parameters all at once. Return the result: `successful` and `reason`."""
        changes = [Parameter(key, value=value).to_parameter_msg() for key, value in values.items()]
        request = SetParametersAtomically.Request(parameters=changes)
        return self.call(
            SetParametersAtomically, f"{node}/set_parameters_atomically", request
        ).result

    def says(self, node):
        """Return the message of a node's latest diagnostics, or nothing."""
        status = self._statuses.get(f"{self.namespace[1:]}/{node}")
        return status.message if status else ""

    def details(self, node):
        """Return the values of a node's latest diagnostics."""
        status = self._statuses.get(f"{self.namespace[1:]}/{node}")
        return {each.key: each.value for each in status.values} if status else {}

    def wait_until_it_says(self, node, words):
        self.wait_for(lambda: words in self.says(node))

    def _end_processes(self):
        """Ask first: a killed process leaves Fast DDS's files and locks behind in /dev/shm."""
        for process in self._processes:
            process.popen.terminate()
        for process in self._processes:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.popen.wait(10.0)
            process.kill()

    def _on_diagnostics(self, message):
        self._statuses |= {status.name: status for status in message.status}
