"""Give a node the parameters that a dataclass declares."""

import contextlib
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import yaml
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
            changes[:] = self._as_declared(changes)  # rclpy goes on to store this list
            self._change({each.name: each.value for each in changes})
        except MixprimError as error:
            self._refused(str(error))
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _stored(self) -> dict[str, Any]:
        return {key: each.value for key, each in self._node.get_parameters_by_prefix("").items()}

    def _as_declared(self, changes: list[Parameter]) -> list[Parameter]:
        old = self._stored()
        new = old | {each.name: each.value for each in changes}
        known = {entry.key: entry for entry in entries(self._group, new, drafts=True)}
        return [
            _restored(each, known[each.name], old.get(each.name)) if each.name in known else each
            for each in changes
        ]

    def _change(self, changes: dict[str, Any]) -> None:
        old = self._stored()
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


def _restored(change: Parameter, entry: Entry, old: Any) -> Parameter:
    """Undo what `ros2 param load` does to a value, which it prints and then reads as YAML.

    The numbers inf and 1e-05 so arrive as text, alone or in a list, and the text "7" as a number.
    """
    value = change.value
    with contextlib.suppress(ValueError, TypeError, yaml.YAMLError):  # the declaration says why
        if entry.item is float and isinstance(value, str):
            listed = value.startswith("[")
            value = list(map(float, yaml.safe_load(value))) if listed else float(value)
        elif entry.item is float and change.type_ == Parameter.Type.STRING_ARRAY:
            value = list(map(float, value))
        elif isinstance(old, str) and not isinstance(value, str) and yaml.safe_load(old) == value:
            value = old
    return change if value is change.value else Parameter(change.name, value=value)


def _descriptor(entry: Entry) -> ParameterDescriptor:
    declared = entry.declaration
    return ParameterDescriptor(
        description=declared.description + (f" Unit: {declared.unit}." if declared.unit else ""),
        additional_constraints=declared.range,
        dynamic_typing=True,  # lets 50 stand for 50.0; the declaration checks the type
    )
