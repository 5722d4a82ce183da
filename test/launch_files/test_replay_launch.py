import pytest
from geometry_msgs.msg import Twist
from std_msgs.msg import Float64

from support.bags import circle_bag
from support.launching import describe, launch_pytest
from support.ros import Ros


@pytest.fixture
def ros():
    with Ros() as probe:
        yield probe


@pytest.fixture
def exits():
    return []


@launch_pytest.fixture
def replay(ros, exits, tmp_path):
    bag, robots_topic = str(circle_bag(tmp_path / "1")), f"{ros.namespace}/cmd_vel"
    given = {"bag": bag, "namespace": ros.namespace, "cmd_vel_topic": robots_topic, "speed": "2"}
    return describe("replay.launch.py", exits, **given)


@pytest.mark.launch(fixture=replay)
def test_replay_gives_a_metric_and_keeps_commands_off_the_robots_topic(ros, exits):
    metrics = ros.record(Float64, "replay/ergodic_controller/metric")
    commands = ros.record(Twist, f"replay{ros.namespace}/cmd_vel")
    ros.wait_for(lambda: len({metric.data for metric in metrics}) > 3 and commands)
    for topic in ("/cmd_vel", "cmd_vel", "odom"):
        assert ros.node.count_publishers(topic) == 0
    yield
    assert exits == [0, 0]
