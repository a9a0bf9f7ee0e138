"""Writes a plan as version 1 YAML that reads back as the very same plan."""

from __future__ import annotations

import math
import re
import sys
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import yaml

from pstn_dispatch.plan.durations import Duration
from pstn_dispatch.plan.formats.duration_format import duration_to_data
from pstn_dispatch.plan.formats.reading import parse_plan
from pstn_dispatch.plan.formats.yaml_reader import FORMAT_VERSION
from pstn_dispatch.plan.model import ORIGIN, Constraint, Place, Plan, Task
from pstn_dispatch.plan.units import from_seconds, to_seconds
from pstn_dispatch.plan.user_warnings import no_warnings

_WORDS = re.compile(r"[^\W\d][\w.-]*( [\w.-]+)*")
_KEYWORDS = {"null", "true", "false", "yes", "no", "on", "off", "y", "n"}  # not text to other YAML readers


def plan_to_yaml(plan: Plan) -> str:
    """The plan in its own time unit, a task to a paragraph and a constraint to a line."""
    return "\n".join(_lines(plan)) + "\n"


def same_plan(first: Plan, second: Plan) -> bool:
    """Whether two plans ask for the same run. A duration or a robot that no task uses makes no difference."""
    # Reading the text back gives one wording to a plan that was built in Python.
    texts = [plan_to_yaml(replace(plan, durations={}, idle_robots=())) for plan in (first, second)]
    with no_warnings():
        return texts[0] == texts[1] or plan_to_yaml(parse_plan(texts[0])) == plan_to_yaml(parse_plan(texts[1]))


def duration_to_yaml(duration: Duration, unit: str) -> str:
    """The duration on one line, for a file whose times are in `unit`."""
    return _times(duration_to_data(duration), unit)


def _lines(plan: Plan) -> Iterator[str]:
    unit = plan.time_unit
    yield f"version: {FORMAT_VERSION}"
    yield f"name: {_text(plan.name)}"
    yield f"time_unit: {unit}"
    if plan.deadline is not None:
        yield f"deadline: {_time(plan.deadline, unit)}"
    if plan.origin != ORIGIN:
        yield f"origin: {_text(plan.origin)}"
    if events := _declared_events(plan):
        yield f"events: [{', '.join(map(_text, events))}]"
    yield from _section("places", [_place(place) for place in plan.named_places().values()])
    named = plan.named_durations()
    yield from _section("durations", [f"{_text(name)}: {duration_to_yaml(d, unit)}" for name, d in named.items()])
    stations = plan.named_stations().items()
    yield from _section("stations", [f"{_text(name)}: {{capacity: {s.capacity}}}" for name, s in stations])
    robots = []
    for robot, tasks in plan.robots.items():
        robots += [f"{_text(robot)}:", "  tasks:"]
        robots += [f"    {line}" for task in tasks for line in _task(task, named, unit)]
    robots += [f"{_text(robot)}: {{tasks: []}}" for robot in plan.idle_robots if robot not in plan.robots]
    yield from _section("robots", robots)
    yield from _section("constraints", [_constraint(constraint, unit) for constraint in plan.constraints])


def _section(key: str, lines: list[str]) -> list[str]:
    return ["", f"{key}:", *(f"  {line}" for line in lines)] if lines else []


def _declared_events(plan: Plan) -> list[str]:
    """The events that nothing else in the file brings into being."""
    implied = {plan.origin, *plan.task_ending_at, *(t.start for t in plan.tasks if t.start == f"{t.name}.start")}
    return [event for event in plan.events if event not in implied]


def _place(place: Place) -> str:
    pose = f"x: {_number(place.x)}, y: {_number(place.y)}, yaw: {_number(place.yaw)}"
    return f"{_text(place.name)}: {{{pose}, frame: {_text(place.frame)}}}"


def _task(task: Task, named: dict[str, Duration], unit: str) -> Iterator[str]:
    yield f"- name: {_text(task.name)}"
    if task.start != f"{task.name}.start":
        yield f"  start: {_text(task.start)}"
    if task.end != f"{task.name}.end":
        yield f"  end: {_text(task.end)}"
    if task.goal:
        yield f"  goal: {_text(task.goal.name)}"
    if task.duration_name and named[task.duration_name] == task.duration:
        yield f"  duration: {_text(task.duration_name)}"
    else:
        yield f"  duration: {duration_to_yaml(task.duration, unit)}"
    if task.uses:
        yield f"  uses: [{', '.join(map(_text, task.uses))}]"
    if task.retries:
        yield f"  retries: {task.retries}"
    if task.retry_delay is not None:
        yield f"  retry_delay: {_time(task.retry_delay, unit)}"
    if task.timeout is not None:
        yield f"  timeout: {_time(task.timeout, unit)}"
    if task.payload:
        yield f"  payload: {_text(task.payload)}"


def _constraint(constraint: Constraint, unit: str) -> str:
    parts = [f"name: {_text(constraint.name)}", f"from: {_text(constraint.source)}", f"to: {_text(constraint.target)}"]
    bounds = (("min", constraint.min), ("max", constraint.max))
    parts += [f"{key}: {_time(value, unit)}" for key, value in bounds if math.isfinite(value)]
    return f"- {{{', '.join(parts)}}}"


def _times(data: Any, unit: str) -> str:
    if isinstance(data, dict):
        return "{" + ", ".join(f"{key}: {_times(value, unit)}" for key, value in data.items()) + "}"
    if isinstance(data, tuple):
        return "[" + ", ".join(_time(value, unit) for value in data) + "]"
    return _time(data, unit)


def _time(seconds: float, unit: str) -> str:
    """In the file's unit if a short number there gives these very seconds, and otherwise in seconds."""
    if unit == "s":
        return _number(seconds)
    value = float(f"{from_seconds(seconds, unit):.12g}")
    return _number(value) if to_seconds(value, unit) == seconds else f"{_number(seconds)} s"


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def _text(text: str) -> str:
    if _WORDS.fullmatch(text) and text.lower() not in _KEYWORDS:
        return text
    if text.isprintable() and '"' not in text and "\\" not in text:
        return f'"{text}"'
    style = "'" if text.isprintable() else '"'
    return yaml.safe_dump(text, default_style=style, allow_unicode=True, width=sys.maxsize).rstrip("\n")
