"""Reads the actions, such as pick and drop, out of a task's payload."""

from __future__ import annotations

import difflib
import json
from collections.abc import Collection
from typing import Any

from pstn_dispatch.plan.problems import quoted

Action = dict[str, Any]  # as in an order, but for its id

_KEYS = ("actionType", "blockingType", "actionParameters", "actionDescription", "actionId")
_BLOCKING_TYPES = ("HARD", "SOFT", "NONE")
_EXAMPLE = "{actions: [{actionType: pick}]}"


class UnusableTaskError(ValueError):
    """No order can be made of a command."""


def read_actions(payload: str) -> list[Action]:
    """A payload that says nothing of actions has none. One that seems to, and is wrong, is refused."""
    if not payload.lstrip().startswith(("{", "[")):
        return []
    try:
        given = json.loads(payload)
        json.dumps(given, allow_nan=False)
    except (ValueError, RecursionError):
        raise UnusableTaskError(f"the payload is not valid JSON. Write it as {_EXAMPLE}, with no quotes") from None
    if isinstance(given, dict):
        given = _listed_actions(given)
    if not isinstance(given, list):
        raise UnusableTaskError(f"the payload's 'actions' is not a list. Write it as {_EXAMPLE}")
    return [_action(action, f"action {number} of the payload") for number, action in enumerate(given, 1)]


def _listed_actions(payload: dict[str, Any]) -> Any:
    if "actions" in payload:
        return payload["actions"]
    if "actionType" in payload:
        return [payload]
    for key in payload:
        if _nearest(key, ("actions", "actionType")):
            raise UnusableTaskError(f"the payload has the key {quoted(key)}. Write it as {_EXAMPLE}")
    return []


def _action(given: Any, what: str) -> Action:
    if not isinstance(given, dict):
        raise UnusableTaskError(f"{what} is not a mapping. Write the payload as {_EXAMPLE}")
    for key in given:
        if key not in _KEYS:
            raise UnusableTaskError(f"{what} has the unknown key {quoted(key)}. Use {', '.join(_KEYS[:-1])}")
    if not isinstance(kind := given.get("actionType"), str) or not kind:
        raise UnusableTaskError(f"{what} has no 'actionType'. Give one, such as pick")
    if (blocking := str(given.get("blockingType", "HARD")).upper()) not in _BLOCKING_TYPES:
        raise UnusableTaskError(f"{what} has the 'blockingType' {quoted(blocking)}. Write HARD, SOFT or NONE")
    action: Action = {"actionType": kind, "blockingType": blocking}
    if parameters := _parameters(given.get("actionParameters"), what):
        action["actionParameters"] = parameters
    if given.get("actionDescription") is not None:
        action["actionDescription"] = str(given["actionDescription"])
    return action


def _parameters(given: Any, what: str) -> list[dict[str, Any]]:
    pairs = [{"key": key, "value": value} for key, value in given.items()] if isinstance(given, dict) else given
    if pairs is None:
        return []
    if not isinstance(pairs, list) or not all(
        isinstance(pair, dict) and set(pair) == {"key", "value"} and isinstance(pair["key"], str) for pair in pairs
    ):
        raise UnusableTaskError(f"the 'actionParameters' of {what} cannot be read. Write them as {{loadType: EPAL}}")
    for pair in pairs:
        if pair["value"] is None:
            raise UnusableTaskError(f"the parameter {quoted(pair['key'])} of {what} is empty. Give it a value")
    return pairs


def _nearest(key: str, known: Collection[str]) -> list[str]:
    return difflib.get_close_matches(key.casefold()[:40], [name.casefold() for name in known], cutoff=0.8)
