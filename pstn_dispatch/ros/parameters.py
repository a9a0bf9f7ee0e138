"""A node's parameters, declared from the fields of a dataclass."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import field, fields
from typing import Any, TypeVar

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.parameter import Parameter

from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.ros.parameter_text import as_written

Settings = TypeVar("Settings")
# A file's name can hold bytes that the locale does not decode. ROS takes only Unicode, so they cross as private-use
# characters.
_TO_ROS = {code: code + 0x100000 for code in range(0xDC80, 0xDD00)}
_FROM_ROS = {carried: code for code, carried in _TO_ROS.items()}


def parameter(default: Any, description: str, *, low: float = -math.inf, high: float = math.inf) -> Any:
    """A dataclass field that becomes a read-only parameter: a bool, int, float, str or tuple of str."""
    return field(default=default, metadata={"description": description, "low": low, "high": high})


def declare(node: Node, kind: type[Settings]) -> Settings:
    """Declare and read the parameters. Raises `InputError` with every value that does not fit."""
    values, problems = {}, []
    for spec in fields(kind):  # type: ignore[arg-type]
        # Typed dynamically, because `speed:=10` is an integer to ROS and a robot may be named 7.
        descriptor = ParameterDescriptor(description=spec.metadata["description"], read_only=True, dynamic_typing=True)
        default = ",".join(spec.default) if isinstance(spec.default, tuple) else spec.default
        given = node.declare_parameter(spec.name, default, descriptor).value
        if isinstance(default, str) and not _is_text(given):
            given = as_written(node.get_fully_qualified_name(), spec.name, given)
        try:
            values[spec.name] = _convert(given, spec.default, spec.metadata["low"], spec.metadata["high"])
        except ValueError as wanted:
            problems.append(Problem(None, None, f"the parameter '{spec.name}' is {given!r}", f"Give {wanted}"))
    if problems:
        raise InputError(problems)
    return kind(**values)


def overrides(values: Mapping[str, Any]) -> list[Parameter]:
    """For a node that is made in this process."""
    return [
        Parameter(name, value=value.translate(_TO_ROS) if isinstance(value, str) else value)
        for name, value in values.items()
    ]


def _is_text(given: Any) -> bool:
    return isinstance(given, str) or (isinstance(given, list) and all(isinstance(item, str) for item in given))


def _convert(given: Any, default: Any, low: float, high: float) -> Any:
    if isinstance(default, bool):
        if not isinstance(given, bool):
            raise ValueError("true or false")
        return given
    if isinstance(default, (int, float)):
        return _number(given, type(default), low, high)
    if isinstance(default, tuple):
        items = given.split(",") if isinstance(given, str) else given if hasattr(given, "__iter__") else [given]
        return tuple(text for item in items if (text := _text(item).strip()))
    return _text(given)


def _number(given: Any, kind: type, low: float, high: float) -> Any:
    if type(given) in (int, kind) and math.isfinite(given) and low <= given <= high:
        return kind(given)
    limits = [f"{word} {limit:g}" for word, limit in (("at least", low), ("at most", high)) if math.isfinite(limit)]
    raise ValueError(", ".join(["a whole number" if kind is int else "a number", *limits]))


def _text(given: Any) -> str:
    if type(given) not in (str, int):
        raise ValueError("text, in quotes")
    return str(given).translate(_FROM_ROS)
