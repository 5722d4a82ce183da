"""The parameters of `bag_player`."""

from dataclasses import dataclass

from mixprim_ros.parameters.declaration import REQUIRED, parameter


@dataclass(frozen=True, kw_only=True)
class PlayerParameters:
    """What `bag_player` plays to the controller."""

    bag: str = parameter(REQUIRED, "The bag, of any kind that `mixprim analyze` reads.")
    params_file: str = parameter(
        REQUIRED, "The controller's parameter file, which says which poses it heard."
    )
    topic: str = parameter("", "The poses, if several fit. `/tf:FRAME:BASE` follows TF.")
    map: str = parameter("", "A map's YAML file. Empty: with `use_map`, the one in the bag.")
    speed: float = parameter(1.0, "How much faster than recorded.", above=0.0, at_most=20.0)
