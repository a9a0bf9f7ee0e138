"""Reads what a vehicle publishes. It is strict about the fields that decide anything, and ignores the rest."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from pstn_dispatch.fleet.vda5050.dialect import Dialect
from pstn_dispatch.fleet.vda5050.ids import is_state_request
from pstn_dispatch.fleet.vda5050.routes import Point

MAX_BYTES = 4 << 20
FINISHED, FAILED = "FINISHED", "FAILED"
_KINDS = {str: "text", int: "a whole number", bool: "true or false", list: "a list", dict: "an object"}

Kind = TypeVar("Kind")


class MalformedMessageError(ValueError):
    """A vehicle's message cannot be read."""


class Position(NamedTuple):
    point: Point
    map_id: str


class ActionState(NamedTuple):
    status: str
    result: str

    @property
    def ended(self) -> bool:
        return self.status in (FINISHED, FAILED)


@dataclass(frozen=True)
class VehicleError:
    """An entry of a state's `errors`. `str` gives it in the vehicle's own words."""

    kind: str
    fatal: bool
    description: str
    hint: str
    references: tuple[tuple[str, str], ...]

    def referenced(self, key: str) -> list[str]:
        return [value for name, value in self.references if name == key]

    def mentions(self, *ids: str) -> bool:
        return any(value in ids for _, value in self.references)

    def __str__(self) -> str:
        return ": ".join(filter(None, (self.kind, self.description))) + (f" ({self.hint})" if self.hint else "")


@dataclass(frozen=True)
class State:
    """One `state` message. `position` is None for a vehicle that does not know it."""

    header_id: int
    order_id: str
    last_node_id: str
    last_sequence_id: int
    has_way_to_go: bool
    actions: Mapping[str, ActionState]
    errors: tuple[VehicleError, ...]
    position: Position | None
    driving: bool
    paused: bool
    mode: str
    takes_commands: bool
    emergency_stop: bool
    field_violation: bool

    @property
    def busy(self) -> bool:
        return self.has_way_to_go or any(
            not action.ended and not is_state_request(action_id) for action_id, action in self.actions.items()
        )

    @property
    def fatal_error(self) -> str:
        return "; ".join(str(error) for error in self.errors if error.fatal)

    @property
    def blocking_reason(self) -> str:
        """Why the vehicle cannot work, or nothing."""
        if self.emergency_stop:
            return "emergency stop"
        if not self.takes_commands:
            return f"{self.mode.lower()} mode"
        if self.fatal_error:
            return f"fatal error: {self.fatal_error}"
        return "paused" if self.paused else ""


def read_state(payload: bytes, dialect: Dialect) -> State:
    message = _read_object(payload)
    safety = _field(message, "safetyState", dict)
    mode = _field(message, "operatingMode", str)
    actions = [action for key in dialect.action_states for action in _objects(message, key)]
    return State(
        header_id=_field(message, "headerId", int, 0),
        order_id=_field(message, "orderId", str),
        last_node_id=_field(message, "lastNodeId", str),
        last_sequence_id=_field(message, "lastNodeSequenceId", int),
        has_way_to_go=bool(_objects(message, "nodeStates") + _objects(message, "edgeStates")),
        actions={
            _field(action, "actionId", str): ActionState(
                _field(action, "actionStatus", str), _words(action, "resultDescription")
            )
            for action in actions
        },
        errors=tuple(_error(error, dialect) for error in _objects(message, "errors")),
        position=_position(message, dialect),
        driving=_field(message, "driving", bool, False),
        paused=_field(message, "paused", bool, False),
        mode=mode,
        takes_commands=mode in dialect.commanded_modes,
        emergency_stop=_field(safety, dialect.emergency_stop, str) != "NONE",
        field_violation=_field(safety, "fieldViolation", bool, False),
    )


def read_online(payload: bytes, dialect: Dialect) -> bool:
    """What a `connection` message says."""
    word = _field(_read_object(payload), "connectionState", str)
    if word != "ONLINE" and word not in dialect.offline:
        raise MalformedMessageError("'connectionState' is none of the standard's")
    return word == "ONLINE"


def read_position(payload: bytes, dialect: Dialect) -> Position | None:
    """What a `visualization` message says."""
    return _position(_read_object(payload), dialect)


def _read_object(payload: bytes) -> dict[str, Any]:
    if len(payload) > MAX_BYTES:
        raise MalformedMessageError(f"it is over {MAX_BYTES >> 20} MiB long")
    try:
        message = json.loads(payload.decode("utf-8-sig", "replace"))
    except (ValueError, RecursionError):
        raise MalformedMessageError("it is not JSON") from None
    if not isinstance(message, dict):
        raise MalformedMessageError("it is not a JSON object")
    return message


def _field(message: Mapping[str, Any], key: str, kind: type[Kind], default: Kind | None = None) -> Kind:
    value: Any = message.get(key)
    if value is None and default is not None:
        return default
    if kind is int and isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) is not kind:
        raise MalformedMessageError(f"'{key}' is {'missing' if value is None else 'not ' + _KINDS[kind]}")
    return value


def _objects(message: Mapping[str, Any], key: str, default: list[Any] | None = None) -> list[dict[str, Any]]:
    items = _field(message, key, list, default)
    if not all(isinstance(item, dict) for item in items):
        raise MalformedMessageError(f"'{key}' holds something that is not an object")
    return items


def _words(message: Mapping[str, Any], key: str) -> str:
    value = message.get(key)
    return str(value) if isinstance(value, (str, int, float)) else ""


def _error(error: Mapping[str, Any], dialect: Dialect) -> VehicleError:
    references = _objects(error, "errorReferences", [])
    return VehicleError(
        _words(error, "errorType"),
        _field(error, "errorLevel", str) in dialect.fatal_levels,
        _words(error, "errorDescription"),
        _words(error, "errorHint"),
        tuple((_words(reference, "referenceKey"), _words(reference, "referenceValue")) for reference in references),
    )


def _position(message: Mapping[str, Any], dialect: Dialect) -> Position | None:
    position = message.get(dialect.position)
    if not isinstance(position, dict) or position.get(dialect.localized) is False:
        return None
    x, y = position.get("x", math.nan), position.get("y", math.nan)
    if not all(type(value) in (int, float) and abs(value) < 1e12 for value in (x, y)):
        return None
    return Position(Point(float(x), float(y)), _words(position, "mapId"))
