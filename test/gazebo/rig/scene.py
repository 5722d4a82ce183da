"""Run a world in step with the nodes, and keep its ground truth."""

import sys
import time

import numpy as np
import scene_files as files
import yaml
from diagnostic_msgs.msg import DiagnosticStatus
from rcl_interfaces.srv import GetParameterTypes
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_srvs.srv import Trigger

from rig import bridge, network
from rig.transport import Transport
from support.ros import PATIENCE, Ros

PERIOD = 0.04  # s of simulated time between two looks at the nodes
FASTEST = 5.0  # times real time: what the nodes do in other processes is not waited for
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Scene(Ros):
    """A world, its bridge and its nodes, in a network namespace of their own.

    Time passes only in `play` and `play_until`, and only as fast as every node keeps up.
    """

    def __init__(self, name):
        network.isolate()
        super().__init__()
        self.name, self.time, self._latched = name, 0.0, {}
        self._pings, self._answers, self._stepped = [], [], 0.0
        self._steps = round(PERIOD / float(files.world(name).findtext("physics/max_step_size")))
        self._log = self._folder / "gazebo.log"
        with self._log.open("wb") as log:
            world = files.RESOURCES / "worlds" / f"{name}.sdf"
            self.gazebo = Transport(world, models=files.RESOURCES / "models", log=log)
        self._exits.callback(self.gazebo.close)
        self.gazebo.subscribe("/clock", "gz.msgs.Clock", self._on_clock)
        bridge.connect(self.node, self.gazebo, files.CONFIG / f"{name}_bridge.yaml")

    def add(self, executable, parameters=None, *, robot="", file=None):
        """Start a node on a parameter `file`, by default the scene's, as its launch file does."""
        namespace = f"{self.namespace}/{robot}".rstrip("/")
        values = {"use_sim_time": True, **(parameters or {})}
        overrides = self._folder / f"{robot}_{executable}.yaml"
        overrides.write_text(yaml.safe_dump({f"/**/{executable}": {"ros__parameters": values}}))
        command = [sys.executable, "-m", f"mixprim_ros.nodes.{executable}", "--ros-args"]
        for each in (file or files.CONFIG / f"{self.name}.yaml", overrides):
            command += ["--params-file", str(each)]
        self.run([*command, "-r", f"__ns:={namespace}"])
        service = f"{namespace}/{executable}/get_parameter_types"
        self._pings.append(self.node.create_client(GetParameterTypes, service))

    def watch(self, topic, kind, read):
        """Return a list that fills with `read` of each message on one of Gazebo's topics."""
        values = []
        self.gazebo.subscribe(topic, kind, lambda message: values.append(read(message)))
        return values

    @property
    def output(self):
        """All that Gazebo and the nodes have said."""
        return "".join([self._log.read_text(), *(each.output for each in self._processes)])

    def play(self, seconds):
        for _ in range(round(seconds / PERIOD)):
            self._step()

    def play_until(self, condition, seconds):
        """Play until `condition()` is true, which must be within `seconds` of simulated time."""
        for _ in range(round(seconds / PERIOD)):
            if result := condition():
                return result
            self._step()
        raise AssertionError(f"still false after {seconds:g} simulated seconds")

    def status(self, node):
        """Return the values of a node's `~/status`, with its message under `message`."""
        if node not in self._latched:
            self._latched[node] = self.record(DiagnosticStatus, f"{node}/status", LATCHED)
        latest = self.wait_for(lambda: self._latched[node])[-1]
        return {"message": latest.message, **{each.key: each.value for each in latest.values}}

    def start_job(self, node):
        """Call `~/start`, with time passing until it answers."""
        client = self.node.create_client(Trigger, f"{node}/start")
        self.wait_for(client.service_is_ready)
        answer = client.call_async(Trigger.Request())
        self.play_until(answer.done, 60.0)
        assert answer.result().success, answer.result().message

    def pause(self, seconds):
        """Hold the world for `seconds` of real time."""
        self.spin(seconds)

    def reset(self):
        """Reset the world, as the button in Gazebo's window does."""
        before = self.time
        service = f"/world/{self.name}/control"
        self.gazebo.request(service, "gz.msgs.WorldControl", reset={"all": True})
        self.play_until(lambda: self.time < before, 1.0)

    def _step(self):
        """Gazebo works out the next period while the nodes answer the last."""
        self.gazebo.step(self._steps)
        messages = self.gazebo.receive()
        self._wait_for_nodes()
        while time.monotonic() < self._stepped + PERIOD / FASTEST:
            self.executor.spin_once(timeout_sec=0.002)
        self._stepped = time.monotonic()
        for message in messages:
            self.gazebo.deliver(*message)
        self._answers = [ping.call_async(GetParameterTypes.Request()) for ping in self._pings]

    def _wait_for_nodes(self):
        """A node answers a service only after it has handled what came before."""
        if not self._answers:
            self.wait_for(lambda: all(p.service_is_ready() for p in self._pings), 4 * PATIENCE)
            self.spin(0.2)  # a server may find its client a little later
        self.wait_for(lambda: all(answer.done() for answer in self._answers))

    def _on_clock(self, message):
        self.time = seconds_of(message.sim)


class Rovers:
    """Starts each robot's localisation and controller, and follows the robots' true poses."""

    def __init__(self, scene, parameters=None):
        self.scene, self._tracks = scene, []
        for name in files.starts(scene.name):
            robot = name if scene.name == "team" else ""
            frame = {"robot_base_frame": f"{name}/base_footprint"} if robot else {}
            scene.add("simulated_localization", {"use_sim_time": False}, robot=robot)
            scene.add("ergodic_controller", {**frame, **(parameters or {})}, robot=robot)
            topic = f"/model/{name}/odometry_with_covariance"
            self._tracks.append(scene.watch(topic, "gz.msgs.OdometryWithCovariance", position_of))

    @property
    def paths(self):
        """The true x and y in every period, with shape (robot, time, 2)."""
        return np.array(self._tracks)

    def forget(self):
        """Begin the paths anew."""
        for track in self._tracks:
            track.clear()

    def set_off(self):
        """Play until every robot has left its place, and begin the paths there."""

        def has_left(track):
            return track and np.linalg.norm(np.subtract(track[-1], track[0])) > 0.01

        self.scene.play_until(lambda: all(map(has_left, self._tracks)), 120.0)
        self.forget()


def seconds_of(stamp):
    return stamp.sec + stamp.nsec / 1e9


def position_of(odometry):
    at = odometry.pose_with_covariance.pose.position
    return at.x, at.y
