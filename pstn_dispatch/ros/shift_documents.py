"""A shift's status and its services' answers as plain JSON values, for the commands and the console."""

from __future__ import annotations

import math
from functools import cache
from typing import Any

from pstn_dispatch.msg import DispatcherStatus, OrderStatus, RobotActivity, RobotStatus, ShiftStatus, TaskStatus

Document = dict[str, Any]

# The field of each message that holds a state, and the message whose constants name its values.
_STATES = {
    ShiftStatus: ("state", DispatcherStatus),
    OrderStatus: ("state", OrderStatus),
    TaskStatus: ("state", TaskStatus),
    RobotActivity: ("contact", RobotStatus),
}


def to_document(message: Any) -> Document:
    """The message's fields, less its stamp. A state is a lower-case word, NaN is None, and roles are a mapping."""
    document = {name: _plain(getattr(message, name)) for name in message.get_fields_and_field_types()}
    document.pop("stamp", None)
    if type(message) in _STATES:
        field, constants = _STATES[type(message)]
        document[field] = _words(constants).get(document[field], "unknown")
    if isinstance(message, OrderStatus):
        document["roles"] = {role.role: list(role.robots) for role in message.roles}
    if "order" in document and not document["success"]:
        document["order"] = None
    return document


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return to_document(value) if hasattr(value, "get_fields_and_field_types") else value


@cache
def _words(kind: type) -> dict[int, str]:
    constants = {name: getattr(kind, name) for name in dir(kind) if name.isupper()}
    return {number: name.lower() for name, number in constants.items() if isinstance(number, int)}
