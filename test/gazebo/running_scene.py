"""Launch a scene in Gazebo, and read its ground truth past the bridge."""

import contextlib
import json
import os
import signal
import subprocess
import time

import numpy as np
from scene_files import ROOT

from support.ros import PATIENCE, Ros

SLOWEST = 10.0  # s of real time that a simulated second may take


class Scene(Ros):
    """A launch file that runs headless in the probe's namespace and its own Gazebo partition."""

    def __init__(self, name, folder):
        super().__init__()
        self.name = name
        self._environment = {**os.environ, "GZ_PARTITION": self.namespace[1:]}
        self._truth, self._messages = folder / "truth.json", []

    def launch(self):
        file = ROOT / "launch" / f"gazebo_{self.name}.launch.py"
        arguments = ["headless:=true", f"namespace:={self.namespace}"]
        self.launched = self._run_group(["ros2", "launch", str(file), *arguments])
        topic = f"/world/{self.name}/dynamic_pose/info"
        if self.name == "arm":
            topic = "/model/arm/joint_state"
        self._run_group(["sh", "-c", f'gz topic -e -t {topic} --json-output > "$0"', self._truth])
        self.wait_for(self._truth.exists)
        self._stream, self._partial = self._exits.enter_context(self._truth.open()), ""
        self.wait_for(self._read, timeout=3 * PATIENCE)

    @property
    def time(self):
        """The world's time (s)."""
        return _seconds(self._read()[-1])

    def play(self, seconds):
        """Let simulated time pass."""
        end = self.time + seconds
        self.wait_for(lambda: self.time >= end, timeout=PATIENCE + SLOWEST * seconds)

    def control(self, request):
        """Send a gz.msgs.WorldControl, as the buttons of Gazebo's window do."""
        command = (
            f"gz service -s /world/{self.name}/control --timeout 20000 "
            "--reqtype gz.msgs.WorldControl --reptype gz.msgs.Boolean --req"
        )
        sent = self.run([*command.split(), request], env=self._environment)
        self.wait_for(lambda: sent.popen.poll() is not None)
        assert "true" in sent.output

    def pause(self, seconds):
        self.control("pause: true")
        self.spin(seconds)
        self.control("pause: false")

    def reset(self):
        """Reset the world, and forget the truth from before."""
        self.control("reset: {all: true}")
        jumps = self.wait_for(lambda: np.flatnonzero(np.diff(self._times()) < 0).tolist())
        del self._messages[: jumps[-1] + 1]

    def paths(self, names):
        """Return x and y at 50 Hz, with shape (robot, time, 2)."""
        positions = [
            [
                pose["position"].get(axis, 0.0)
                for name in names
                for pose in message["pose"]
                if pose["name"] == name
                for axis in "xy"
            ]
            for message in self._read()
        ]
        times = self._times()[: len(positions)]
        even = np.arange(times[0], times[-1], 0.02)
        columns = [np.interp(even, times, column) for column in np.transpose(positions)]
        return np.reshape(columns, (len(names), 2, -1)).transpose(0, 2, 1)

    def joints(self):
        """Return the times and the arm's positions at them."""
        messages = self._read()
        positions = [[j["axis1"].get("position", 0.0) for j in m["joint"]] for m in messages]
        return np.array([_seconds(message) for message in messages]), np.array(positions)

    def _times(self):
        return np.array([_seconds(message) for message in self._read()])

    def _read(self):
        *lines, self._partial = (self._partial + self._stream.read()).split("\n")
        self._messages += [json.loads(line) for line in lines if line.startswith("{")]
        return self._messages

    def _run_group(self, command):
        """Gazebo's programs run under shells, so only their whole group hears a signal."""
        process = self.run(command, env=self._environment, start_new_session=True)
        self._exits.callback(_end_group, process.popen)
        return process


def _end_group(leader):
    with contextlib.suppress(ProcessLookupError):
        os.killpg(leader.pid, signal.SIGINT)
        with contextlib.suppress(subprocess.TimeoutExpired):
            leader.wait(PATIENCE)
        time.sleep(0.2)
        os.killpg(leader.pid, signal.SIGKILL)


def _seconds(message):
    stamp = message["header"]["stamp"]
    return int(stamp.get("sec", 0)) + stamp.get("nsec", 0) / 1e9
