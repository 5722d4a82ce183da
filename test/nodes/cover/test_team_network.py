"""Three controllers on three hosts, which are network namespaces, over a bad network."""

import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys

import pytest

from mixprim_ros.cover.coverage_file import load_coverage
from support.ros import ROOT

HOSTS = (1, 2, 3)
PARTITION = float(os.environ.get("MIXPRIM_PARTITION", "0"))  # s more; DDS forgets a peer after 20
# Prints what its host's controller last said, one line each time.
WATCHER = """
import json, rclpy, sys
from diagnostic_msgs.msg import DiagnosticArray
from std_msgs.msg import Float64
rclpy.init()
node, seen = rclpy.create_node("watcher", namespace=sys.argv[1]), {}
def show(**news):
    seen.update(news)
    print(json.dumps(seen), flush=True)
def on_diagnostics(message):
    if message.status[0].hardware_id == sys.argv[1]:
        show(**{each.key: each.value for each in message.status[0].values})
node.create_subscription(DiagnosticArray, "/diagnostics", on_diagnostics, 10)
node.create_subscription(Float64, "ergodic_controller/metric", lambda m: show(metric=m.data), 1)
rclpy.spin(node)
"""


def run(command, text=None):
    subprocess.run(command.split(), input=text, text=True, check=True, capture_output=True)


class Network:
    """Hosts on one switch, which leads nowhere else."""

    def __init__(self, exits):
        self._prefix = f"mixprim{os.getpid()}_"
        for name in ("switch", *HOSTS):
            run(f"ip netns add {self._prefix}{name}")
            exits.callback(run, f"ip netns delete {self._prefix}{name}")
        switch = f"ip -n {self._prefix}switch link"
        run(f"{switch} add name hub up type bridge mcast_snooping 0")
        for host in HOSTS:
            name = f"{self._prefix}{host}"
            run(f"{switch} add name port{host} up master hub type veth peer name eth0 netns {name}")
            run(f"ip -n {name} address add 192.0.2.{host}/24 dev eth0")
            run(f"ip -n {name} link set eth0 up")
            run(f"ip -n {name} link set lo up")
            run(f"ip -n {name} route add 224.0.0.0/4 dev eth0")
            self.lose(host, 30)

    def on(self, host):
        return f"ip netns exec {self._prefix}{host}"

    def lose(self, host, percent, cut_off=()):
        """Drop a share of the packets that reach a host, fragments too, and all from `cut_off`."""
        cuts = "".join(f"ip saddr 192.0.2.{other} drop; " for other in cut_off)
        loss = f"ip saddr != 192.0.2.{host} numgen random mod 100 < {percent} drop"
        chain = f"type filter hook prerouting priority -450; iifname lo accept; {cuts}{loss};"
        run(
            f"{self.on(host)} nft -f -", f"flush ruleset\ntable ip t {{ chain c {{ {chain} }}; }}\n"
        )


@pytest.fixture
def network():
    if not (shutil.which("ip") and shutil.which("nft") and os.geteuid() == 0):
        pytest.skip("network namespaces need root, iproute2 and nftables")
    with contextlib.ExitStack() as exits:
        try:
            made = Network(exits)
        except subprocess.CalledProcessError as error:
            pytest.skip(f"cannot make network namespaces: {error.stderr}")
        yield made


def test_a_team_survives_loss_a_partition_and_a_kill_and_agrees_again(network, ros, tmp_path):
    environment = os.environ | {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
        "ROS_LOCALHOST_ONLY": "",
        "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",  # shared memory would pass by the network
    }

    def python(host, *words):
        return ros.run([*network.on(host).split(), sys.executable, *words], env=environment)

    def start(host, node, *settings):
        arguments = ["--ros-args", "-r", f"__ns:=/robot_{host}", "--params-file"]
        arguments += [str(ROOT / "config" / "cover_team.yaml")]
        arguments += [word for setting in settings for word in ("-p", setting)]
        return python(host, "-m", f"mixprim_ros.nodes.{node}", *arguments)

    def start_controller(host):
        file = f"coverage.file:={tmp_path}/{host}.json"
        return start(host, "ergodic_controller", "team.timeout:=2.0", file)

    def seen(host):
        lines = [line for line in watchers[host].output.split("\n")[:-1] if line.startswith("{")]
        return json.loads(lines[-1]) if lines else {}

    def expect(teammates):
        """Wait until each of these hosts covers, and hears so many others."""
        for host, count in teammates.items():
            wanted = ("covering", count)
            ros.wait_for(
                lambda host=host, wanted=wanted: (
                    (
                        (now := seen(host)).get("state"),
                        len(now.get("teammates", "").split()),
                    )
                    == wanted
                ),
                timeout=90.0,
            )

    def agreed():
        states = [seen(host) for host in HOSTS]
        metrics = [each["metric"] for each in states]
        resting = all(each["state"] == "waiting" for each in states)
        return resting and max(metrics) == pytest.approx(min(metrics), rel=1e-9)

    watchers = {host: python(host, "-c", WATCHER, f"/robot_{host}") for host in HOSTS}
    robots = [start(host, "kinematic_simulator", f"start:=[{host},{host}]") for host in HOSTS]
    controllers = {host: start_controller(host) for host in HOSTS}
    expect({1: 2, 2: 2, 3: 2})

    for host, cut_off in {1: [3], 2: [3], 3: [1, 2]}.items():
        network.lose(host, 30, cut_off)
    expect({1: 1, 2: 1, 3: 0})
    ros.spin(PARTITION)
    assert seen(1)["metric"] != pytest.approx(seen(3)["metric"], rel=1e-6)
    for host in HOSTS:
        network.lose(host, 30)
    expect({1: 2, 2: 2, 3: 2})

    controllers[2].kill()
    expect({1: 1, 3: 1})
    (tmp_path / "2.json").unlink()  # it must learn all from the others
    controllers[2] = start_controller(2)
    expect({1: 2, 3: 2, 2: 2})

    for robot in robots:  # without poses, the coverage stands still
        robot.kill()
    ros.wait_for(agreed, timeout=90.0)
    assert [each.stop(signal.SIGTERM) for each in controllers.values()] == [0, 0, 0]
    saved = [load_coverage(tmp_path / f"{host}.json").shares for host in HOSTS]
    versions = [sorted((share.source, share.sequence) for share in shares) for shares in saved]
    assert versions[0] == versions[1] == versions[2]
    assert len(versions[0]) == 4  # three robots, one of them in two runs
