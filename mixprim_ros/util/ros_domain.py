"""Keep a run's ROS traffic on this machine, and apart from other runs."""

import functools
import os
import random
import socket

from mixprim_ros.errors import MixprimError

_DOMAINS = range(1, 60)


def private_environment() -> dict[str, str]:
    """Return environment variables that give this process and its children a domain to themselves.

    Raises:
        MixprimError: If every domain is taken.
    """
    return {
        "ROS_DOMAIN_ID": str(_reserve()[0]),
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        # Humble knows only this older switch, which later distributions warn about.
        **({"ROS_LOCALHOST_ONLY": "1"} if os.environ.get("ROS_DISTRO") == "humble" else {}),
        "ROS_STATIC_PEERS": "",
        "ROS_DISCOVERY_SERVER": "",
        "GZ_IP": "127.0.0.1",
    }


@functools.cache
def _reserve() -> tuple[int, socket.socket]:
    """Claim a domain for the life of this process, by holding a loopback port of its range."""
    for domain in random.SystemRandom().sample(_DOMAINS, len(_DOMAINS)):
        first_port = 7400 + 250 * domain  # RTPS: participants listen from 10 ports above this
        claim = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as first_participant:
                first_participant.bind(("127.0.0.1", first_port + 10))
            claim.bind(("127.0.0.1", first_port + 9))
        except OSError:
            claim.close()
        else:
            return domain, claim
    raise MixprimError("no ROS domain is free on this machine")
