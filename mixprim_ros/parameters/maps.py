"""Parameters of coverage on a map."""

from dataclasses import dataclass

from mixprim_ros.parameters.declaration import parameter


@dataclass(frozen=True, kw_only=True)
class ScanParameters:
    """How `scan` is used, with `use_scan`."""

    timeout: float = parameter(1.0, "The robot stops on a scan this old.", unit="s", above=0.0)
    wait: float = parameter(
        2.0,
        "How long the robot waits for an obstacle to leave, before it drives round.",
        unit="s",
        at_least=0.0,
        infinite=True,
    )
    memory: float = parameter(
        30.0, "How long such an obstacle then counts as occupied.", unit="s", at_least=1.0
    )
