"""Gazebo's topics and services in Python, through the relay."""

import functools
import subprocess

from google.protobuf import descriptor_pb2, message_factory

from rig import install


@functools.cache
def _types():
    files = descriptor_pb2.FileDescriptorSet.FromString(install.MESSAGE_TYPES.read_bytes()).file
    return message_factory.GetMessages(files)


def message_type(name):
    """Return the class of a type such as gz.msgs.Twist."""
    return _types()[name]


class Transport:
    """Joins a Gazebo that runs, or runs `world` itself, as far as `step` lets it."""

    def __init__(self, world=None, *, models="", log=None):
        self._listeners = {}
        self.process = subprocess.Popen(
            [install.RELAY, *([world] if world else [])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env={**install.environment(), "GZ_SIM_RESOURCE_PATH": str(models)},
        )
        self.subscribe("/relay/stepped", "gz.msgs.Empty", lambda _: None)

    def close(self):
        self.process.kill()
        self.process.communicate()

    def subscribe(self, topic, kind, hear):
        if topic not in self._listeners:
            self._send("subscribe", topic, kind)
        self._listeners.setdefault(topic, []).append(hear)

    def advertise(self, topic, kind):
        """Return a function that publishes a message."""
        self._send("advertise", topic, kind)
        return lambda message: self._send("publish", topic, kind, message.SerializeToString())

    def request(self, service, kind, **fields):
        """Call a service that answers with a Boolean."""
        self._send("request", service, kind, message_type(kind)(**fields).SerializeToString())

    def step(self, count):
        """Ask for steps of physics. `receive` gives what they publish."""
        self._send("step", "-", "-", str(count).encode())

    def receive(self):
        """Wait for the steps to end. Return the last message of each topic, with /clock last."""
        latest = {}
        while (frame := self.read())[0] != "/relay/stepped":
            latest[frame[0]] = frame
        return sorted(latest.values(), key=lambda frame: frame[0] == "/clock")

    def read(self):
        """Wait for a message, and return its topic, its type and its bytes."""
        header = self.process.stdout.readline()
        if not header:
            raise EOFError(f"Gazebo ended with status {self.process.wait()}")
        _, topic, kind, size = header.decode().split()
        return topic, kind, self.process.stdout.read(int(size))

    def deliver(self, topic, kind, data):
        message = message_type(kind).FromString(data)
        for hear in self._listeners[topic]:
            hear(message)

    def _send(self, verb, name, kind, data=b""):
        self.process.stdin.write(f"{verb} {name} {kind} {len(data)}\n".encode() + data)
        self.process.stdin.flush()
