"""Parameters of coverage on a map."""

from dataclasses import dataclass

from mixprim_ros.parameters.declaration import parameter


@dataclass(frozen=True, kw_only=True)
class ScanParameters:
    """How `scan` is used, with `use_scan`."""

    timeout: float = parameter(1.0, "The robot stops on a scan this old.", unit="s", above=0.0)
