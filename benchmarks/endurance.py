"""A million ticks of the real `ergodic_controller`: its memory, and its messages' sizes."""

from diagnostic_msgs.msg import DiagnosticArray
from std_msgs.msg import UInt8MultiArray

from benchmarks.harness import print_table
from benchmarks.node import DISPLAYS, ROOM
from benchmarks.node_rig import rig, take_all

TICKS, WARM_UP, RATE = 1_000_000, 100_000, 2000.0
TOPICS = DISPLAYS | {"/diagnostics": DiagnosticArray, "/ergodic_team": UInt8MultiArray}


def main() -> None:
    """Print the memory and the largest messages, for the warm-up and each quarter of the run."""
    with rig(ROOM | {"rate": RATE, "team.name": "endurance"}) as run:
        subscriptions = {
            topic: run.node.create_subscription(kind, topic, print, 10, raw=True)
            for topic, kind in TOPICS.items()
        }
        sizes = dict.fromkeys(TOPICS, 0)

        def measure() -> None:
            for topic, subscription in subscriptions.items():
                lengths = [len(data) for data, _ in take_all(subscription)]
                sizes[topic] = max([sizes[topic], *lengths])

        def stretch(ticks: int) -> list[object]:
            sizes.update(dict.fromkeys(TOPICS, 0))
            while len(run.sent) < ticks:
                run.run(1.0, measure)
            return [f"{len(run.sent):,}", f"{run.resident_bytes() / 1e6:.2f}", *sizes.values()]

        names = [topic.rpartition("/")[2] for topic in TOPICS]
        rows = map(stretch, range(WARM_UP, WARM_UP + TICKS + 1, TICKS // 4))
        title = "A million ticks: memory (MB), and each topic's largest message (bytes)"
        print_table(title, ["Ticks", "Memory", *names], rows)


if __name__ == "__main__":
    main()
