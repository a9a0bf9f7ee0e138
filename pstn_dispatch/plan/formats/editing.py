"""Changes durations in a plan's text, and leaves every other character as the user wrote it."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pstn_dispatch.plan.durations import Duration
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.formats.duration_format import duration_to_data, read_duration
from pstn_dispatch.plan.formats.fields import Fields
from pstn_dispatch.plan.formats.reading import is_heatlab, parse_plan
from pstn_dispatch.plan.formats.tree import Node, clean_name, parsable, parse_tree
from pstn_dispatch.plan.formats.yaml_writer import duration_to_yaml
from pstn_dispatch.plan.problems import Problems, quoted
from pstn_dispatch.plan.user_warnings import no_warnings

_PASSES = 8
_ANCHOR = re.compile(r"&[\w-]+")
_COMMENT = re.compile(r"(?<=\s)#[^\r\n]*")

Edit = tuple[int, int, str]  # text[start:end] becomes the string
Slot = tuple[str, str]  # "durations" or "tasks", and a name


@no_warnings()
def with_durations(text: str, path: str | None, durations: Mapping[str, Duration]) -> tuple[str, list[str]]:
    """The new text, and the keys of `durations` that it has a place for.

    A key is a name under `durations`, or a task that has a duration of its own.
    """
    plan = parse_plan(text, path)
    own = {task.name for task in plan.tasks if task.duration_name is None}
    document = _Document(parsable(text), path, plan.time_unit, own)
    for section, name in document.durations:
        if section == "tasks" and name in durations and ("durations", name) in document.durations:
            message = f"{quoted(name)} is ambiguous: it names both a duration and a task that does not use it"
            raise InputError([Problem(path, plan.task_named[name].line, message, "Rename one of them")])
    wanted = {slot: durations.get(slot[1], old) for slot, old in document.durations.items()}
    used = [name for _, name in wanted if name in durations]
    tasks = tuple(replace(t, duration=durations.get(t.duration_name or t.name, t.duration)) for t in plan.tasks)
    try:
        # A change to an anchor changes its aliases too, which the next pass writes out as they should be.
        for _ in range(_PASSES):
            changes = {slot: new for slot, new in wanted.items() if document.durations[slot] != new}
            if not changes:
                break
            document = _Document(document.changed(changes), path, plan.time_unit, own)
        edited = parse_plan(document.text, path)
        if (edited.tasks, edited.constraints, edited.deadline) == (tasks, plan.constraints, plan.deadline):
            return document.text, used
    except (InputError, KeyError):
        pass
    message = "its durations cannot be changed, because other values share them through YAML anchors"
    raise InputError([Problem(path, None, message, "Share durations by name under 'durations' instead")])


class _Document:
    """A valid plan's text, with the place and the value of each duration in it."""

    def __init__(self, text: str, path: str | None, unit: str, own_tasks: set[str]) -> None:
        self.text = text
        self._unit = unit
        self._is_json = text.lstrip().startswith("{")
        self._newline = "\r\n" if "\r\n" in text else "\n"
        fields = Fields(Problems(path), unit)
        root = parse_tree(text, fields.problems)
        if is_heatlab(root):
            fields.problems.stop(None, "a HEATlab file cannot hold fitted durations", "Run `convert` on it first")
        top = fields.mapping(root, "")
        self._nodes = {("durations", name): node for name, node in fields.named(top.get("durations"), "").items()}
        self._tasks: dict[Slot, Node] = {}
        for robot in fields.mapping(top.get("robots"), "").values():
            for task in fields.items(fields.mapping(robot, "").get("tasks"), ""):
                given = fields.mapping(task, "")
                if (name := clean_name(str(given["name"].value))) in own_tasks:
                    self._nodes["tasks", name], self._tasks["tasks", name] = given["duration"], task
        self.durations = {slot: found for slot, node in self._nodes.items() if (found := read_duration(node, fields))}

    def changed(self, changes: Mapping[Slot, Duration]) -> str:
        pieces, done = [], 0
        for start, end, written in sorted(self._edit(slot, duration) for slot, duration in changes.items()):
            pieces += [self.text[done:start], written]
            done = end
        return "".join([*pieces, self.text[done:]])

    def _edit(self, slot: Slot, duration: Duration) -> Edit:
        node, task = self._nodes[slot], self._tasks.get(slot)
        if self._is_json:
            written = json.dumps(_with_unit(duration_to_data(duration), "" if self._unit == "s" else " s"))
        else:
            written = duration_to_yaml(duration, self._unit)
        if task is not None and isinstance(task.value, dict) and not task.start <= node.start < task.end:
            # It is merged in from elsewhere, so the task needs a key of its own.
            key = task.value["name"].key or task
            return key.start, key.start, f"duration: {written}{self._break(key, 0) if task.plain else ', '}"
        old = self.text[node.start : node.end]
        anchor = _ANCHOR.match(old)
        comments = "".join(comment + self._break(node.key or node, 2) for comment in _COMMENT.findall(old))
        return node.start, node.end, f"{comments}{anchor[0] + ' ' if anchor else ''}{written}"

    def _break(self, under: Node, indent: int) -> str:
        column = under.start - self.text.rfind("\n", 0, under.start) - 1
        return self._newline + " " * (column + indent)


def _with_unit(data: Any, suffix: str) -> Any:
    if isinstance(data, dict):
        return {key: _with_unit(value, suffix) for key, value in data.items()}
    if isinstance(data, tuple):
        return [_with_unit(value, suffix) for value in data]
    return f"{data!r}{suffix}" if suffix else data
