"""Between a shift's messages and services and the classes of fleet/, which have the same names and fields."""

from __future__ import annotations

import json
from dataclasses import fields, is_dataclass
from functools import lru_cache
from typing import Any

from builtin_interfaces.msg import Time

import pstn_dispatch.msg as msg
from pstn_dispatch.fleet.overview import OrderStatus, Role, ShiftStatus
from pstn_dispatch.fleet.requests import ControlRequest, OrderRequest
from pstn_dispatch.fleet.snapshot import TaskView
from pstn_dispatch.plan.durations import Duration
from pstn_dispatch.plan.formats.duration_format import duration_to_data, read_duration
from pstn_dispatch.plan.formats.fields import Fields
from pstn_dispatch.plan.formats.tree import parse_tree
from pstn_dispatch.plan.model import Task
from pstn_dispatch.plan.problems import Problems
from pstn_dispatch.ros.conversions import task_view_to_ros


def order_request_from_ros(request: Any) -> OrderRequest:
    roles = [Role(role.role, list(role.robots)) for role in request.roles]
    return OrderRequest(request.text, request.source, request.name, roles, request.priority, request.due)


def control_request_from_ros(request: Any) -> ControlRequest:
    return ControlRequest(**{field.name: getattr(request, field.name) for field in fields(ControlRequest)})


def order_to_ros(order: OrderStatus) -> msg.OrderStatus:
    return _to_ros(order)


def overview_to_ros(overview: ShiftStatus, stamp: Time) -> msg.ShiftStatus:
    message = _to_ros(overview)
    message.stamp = stamp
    return message


def briefed_task_to_ros(name: str, robot: str, task: Task) -> msg.BriefedTask:
    duration = _duration_text(task.duration)
    return msg.BriefedTask(name=name, robot=robot, duration=duration, has_timeout=task.timeout is not None)


@lru_cache(maxsize=1024)
def duration_from_ros(text: str) -> Duration:
    """Raises `InputError` if it is none."""
    problems = Problems("dispatcher/briefing")
    duration = read_duration(parse_tree(text, problems), Fields(problems))
    problems.raise_if_any()
    assert duration is not None
    return duration


@lru_cache(maxsize=1024)
def _duration_text(duration: Duration) -> str:
    return json.dumps(duration_to_data(duration))


def _to_ros(value: Any) -> Any:
    if isinstance(value, TaskView):
        return task_view_to_ros(value)
    if isinstance(value, list):
        return [_to_ros(item) for item in value]
    if not is_dataclass(value):
        return value
    kind, casts = _message_for(value.__class__.__name__)
    return kind(**{name: cast(getattr(value, name)) for name, cast in casts})


@lru_cache
def _message_for(name: str) -> tuple[Any, list[tuple[str, Any]]]:
    """With what converts each field: ROS aborts the process over an int in place of a float."""
    message = getattr(msg, name)
    casts = {"double": float, "boolean": bool, "string": _sendable}
    types = {field: kind for field, kind in message.get_fields_and_field_types().items() if field != "stamp"}
    return message, [(field, casts.get(kind, int if "int" in kind[:4] else _to_ros)) for field, kind in types.items()]


def _sendable(text: str) -> str:
    """A plan may be named after a file whose name is not Unicode."""
    return text if text.isascii() else text.encode(errors="replace").decode()
