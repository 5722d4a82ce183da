"""Give a node the parameters that a dataclass declares."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from mixprim_ros.errors import MixprimError, ParameterError
from mixprim_ros.util.parameters.parsing import Entry, entries, parse

P = TypeVar("P")

NODE_OPTIONS = {"allow_undeclared_parameters": True}  # so that a new Gaussian can be named


class ParameterBinding(Generic[P]):
    """Checks a node's parameters at its start, and each later change before it takes effect.

    Args:
        node: A node that was made with `NODE_OPTIONS`.
        group: The dataclass that declares its parameters.
        apply: Called with the checked result of a change, while `values` is still the old one.
            It refuses the change by raising a `MixprimError`.
        refused: Called with the reason for each refusal.

    Attributes:
        values: The parameters in force.
        locked: Whether only the parameters that are declared live may change.

    Raises:
        ParameterError: If a key is unknown, missing or wrong.
    """

    def __init__(
        self,
        node: Node,
        group: type[P],
        apply: Callable[[P], object] = lambda _: None,
        refused: Callable[[str], object] = lambda _: None,
    ) -> None:
        self._node, self._group, self._apply, self._refused = node, group, apply, refused
        # rclpy drops a misspelt key without a word. Its public way to see every key, declaring
        # them all, fails on an empty list.
        given = {key: each.value for key, each in node._parameter_overrides.items()}
        if not isinstance(node.get_parameter("use_sim_time").value, bool):
            raise ParameterError("use_sim_time", "must be true or false")
        self.values = parse(group, given)
        self.locked = True
        for entry in entries(group, given):
            value = entry.read(given)
            value = list(value) if entry.many else value
            node.declare_parameter(entry.key, value, _descriptor(entry), ignore_override=True)
        node.add_on_set_parameters_callback(self._on_set)

    def _on_set(self, changes: list[Parameter]) -> SetParametersResult:
        try:
            self._change({each.name: each.value for each in changes})
        except MixprimError as error:
            self._refused(str(error))
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _change(self, changes: dict[str, Any]) -> None:
        old = {key: each.value for key, each in self._node.get_parameters_by_prefix("").items()}
        new = old | changes
        if new["use_sim_time"] != old["use_sim_time"]:
            raise ParameterError("use_sim_time", "can only be set at the node's start")
        values = parse(self._group, new, drafts=True)
        for entry in entries(self._group, new, drafts=True):
            fixed = self.locked and not entry.declaration.live
            if fixed and entry.key in changes and entry.read(new) != entry.read(old):
                raise ParameterError(entry.key, "cannot change now: restart or clean up the node")
        self._apply(values)
        self.values = values


def _descriptor(entry: Entry) -> ParameterDescriptor:
    declared = entry.declaration
    return ParameterDescriptor(
        description=declared.description + (f" Unit: {declared.unit}." if declared.unit else ""),
        additional_constraints=declared.range,
        dynamic_typing=True,  # lets 50 stand for 50.0; the declaration checks the type
    )
