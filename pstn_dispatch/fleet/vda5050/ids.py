"""The ids in our messages. They are short, and keep to the characters that the standard recommends.

An order's id follows from its command alone. So a repeat is the same order, from whichever process it comes,
and a vehicle's state tells a restarted bridge which task it is on.
"""

from __future__ import annotations

import hashlib
import json
import re
import uuid

from pstn_dispatch.fleet.protocol.messages import Key

_ORDER_ID = re.compile(r"([A-Za-z0-9_]{0,12}-[0-9a-f]{12})\.[0-9]+")
_STATE_REQUEST = "stateRequest."


def order_id(key: Key, content: object) -> str:
    """Such as `o17_fetch-3fa94c01be77.1`: the task's name for people, a digest, and the attempt."""
    label = re.sub(r"[^A-Za-z0-9]+", "_", key.task).strip("_")[:12] or "task"
    digest = hashlib.sha256(json.dumps([key.run_id, key.task, content]).encode()).hexdigest()
    return f"{label}-{digest[:12]}.{key.attempt}"


def task_of(order: str) -> str | None:
    """What the orders of all attempts at one task share. None for an order that no bridge gave."""
    match = _ORDER_ID.fullmatch(order)
    return match[1] if match else None


def action_id(order: str, index: int) -> str:
    return f"{order}.a{index}"


def start_node_id(order: str) -> str:
    return f"{order}.start"


def goal_node_id(order: str) -> str:
    return f"{order}.goal"


def new_cancel_id() -> str:
    return f"cancelOrder.{uuid.uuid4().hex[:12]}"


def new_state_request_id() -> str:
    return f"{_STATE_REQUEST}{uuid.uuid4().hex[:12]}"


def is_state_request(action: str) -> bool:
    return action.startswith(_STATE_REQUEST)
