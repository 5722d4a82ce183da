"""Choosing a bag's topics."""

import re
from collections.abc import Collection, Sequence

from mixprim_ros.errors import FileError
from mixprim_ros.recordings.bags.bag import Bag, Topic
from mixprim_ros.recordings.bags.message_rows import JOINT_TYPE, POSE_TYPES
from mixprim_ros.recordings.bags.tf import TF_TYPES
from mixprim_ros.util.notices import listing

MOTION_TYPES = (*POSE_TYPES, JOINT_TYPE)
_NOT_MEASURED = re.compile(r"goal|initialpose|clicked_point|(^|/)reference/")


def tf_topics(bag: Bag) -> list[str]:
    """Return the names of the topics that carry TF."""
    return [
        topic.name for topic in bag.topics.values() if topic.type in TF_TYPES and topic.messages
    ]


def named_topic(bag: Bag, name: str) -> Topic:
    """Return the topic of motion or TF that the user named, with or without its slash."""
    spellings = (name, f"/{name}", name.lstrip("/"))
    topic = next((bag.topics[each] for each in spellings if each in bag.topics), None)
    if topic is None:
        raise bag.error(f"has no topic '{name}'")
    if topic.type not in (*MOTION_TYPES, *TF_TYPES):
        raise bag.error(f"{topic.name} holds {topic.type}, not poses, TF or joint states")
    if not topic.messages:
        raise bag.error(f"{topic.name} holds no message")
    return topic


def only_topic(bag: Bag, preferences: Sequence[Collection[str]]) -> Topic:
    """Return the one topic of the first group of types that the bag has. TF is the last resort.

    Goals and references count only if nothing was measured.

    Raises:
        FileError: If several fit, or none.
    """
    filled = [topic for topic in bag.topics.values() if topic.messages > 1]
    measured = [t for t in filled if not _NOT_MEASURED.search(t.name) and "tf_static" not in t.name]
    searches = [(measured, types) for types in (*preferences, TF_TYPES)]
    for topics, types in [*searches, (filled, MOTION_TYPES)]:
        fitting = [topic for topic in topics if topic.type in types]
        if len(fitting) == 1:
            return fitting[0]
        if fitting:
            also = [topic for topic in measured if topic.type in TF_TYPES and topic not in fitting]
            names = listing([str(topic) for topic in fitting + also])
            raise FileError(bag.path, f"several topics fit: choose one with --topic from {names}")
    raise bag.error("holds no motion: no odometry, poses, TF or joint states")


def nearest_topic(bag: Bag, motion: str, types: Collection[str], pattern: str) -> Topic | None:
    """Return the topic matching `pattern` that belongs to the robot whose poses are on `motion`.

    It shares most of the namespace. Among equals it has the shortest name, as Nav2's `cmd_vel`
    comes after `cmd_vel_nav`. Another robot's topic never counts.
    """
    own = motion.split(":")[0].strip("/").split("/")
    robots = {t.name.strip("/").split("/")[0] for t in bag.topics.values() if t.type in POSE_TYPES}

    def rank(topic: Topic) -> tuple[int, int]:
        parts = topic.name.strip("/").split("/")
        return -sum(parts[:depth] == own[:depth] for depth in range(len(own))), len(topic.name)

    def foreign(topic: Topic) -> bool:
        first = topic.name.strip("/").split("/")[0]
        return len(own) > 1 and first != own[0] and first in robots

    fitting = [
        topic
        for topic in bag.topics.values()
        if topic.type in types and topic.messages and re.search(pattern, topic.name)
    ]
    return min((topic for topic in fitting if not foreign(topic)), key=rank, default=None)
