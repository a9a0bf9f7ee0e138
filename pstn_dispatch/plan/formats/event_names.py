"""The events that a plan file declares, and the names that they go by."""

from __future__ import annotations

from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from pstn_dispatch.plan.model import Plan
from pstn_dispatch.plan.problems import Problems, quoted


class EventNames:
    """Declare every name first, then resolve."""

    def __init__(self, problems: Problems) -> None:
        self._problems = problems
        self._lines: dict[str, int | None] = {}
        self._aliases: dict[str, str] = {}

    def declare(self, name: str, line: int | None, *, same_as: str | None = None) -> None:
        if name in self._lines:
            first = self._lines[name]
            message = f"the event {quoted(name)} already exists" + (f", from line {first}" if first else "")
            self._problems.add(line, message, "Give each event its own name")
            return
        self._lines[name] = line
        if same_as is not None and same_as != name:
            self._aliases[name] = same_as

    def resolve(self, name: str, line: int | None) -> str:
        """The event's own name."""
        if name not in self._lines:
            self._problems.add(line, f"there is no event {quoted(name)}", self._mend(name))
        passed: dict[str, None] = {}
        while name in self._aliases and name not in passed:
            passed[name] = None
            name = self._aliases[name]
        if name in passed:
            message = f"tasks take their start from each other in a circle: {_chain([*passed, name])}"
            self._problems.add(line, message, "Remove 'start' from one of them")
            del self._aliases[name], passed[name]
        self._aliases.update(dict.fromkeys(passed, name))  # so that a long chain is walked once
        return name

    def _mend(self, name: str) -> str:
        if f"{name}.end" in self._lines:
            return f"That is a task: write {quoted(name + '.start')} or {quoted(name + '.end')}"
        if f"{(task := name.rpartition('.')[0])}.end" in self._lines:
            return f"That task's events are {quoted(task + '.start')} and {quoted(task + '.end')}"
        otherwise = "Write '<task>.start', '<task>.end', 'origin' or a name listed under 'events'"
        return self._problems.suggest(name, self._lines, otherwise)


def refuse_circles(plan: Plan, problems: Problems) -> None:
    """Note tasks that wait for each other, through their start events and their robots' orders."""
    order: TopologicalSorter[str] = TopologicalSorter()
    for tasks in plan.robots.values():
        for task in tasks:
            order.add(task.end, task.start)
            if task.start != plan.origin:
                order.add(task.start, plan.origin)
        for first, second in pairwise(tasks):
            if first.end != second.start:
                order.add(second.start, first.end)
    try:
        order.prepare()
    except CycleError as error:
        circle = [plan.task_ending_at[event] for event in error.args[1][1:] if event in plan.task_ending_at]
        top = circle.index(min(circle, key=lambda task: task.line or 0))
        circle = circle[top:] + circle[:top]
        names = [task.name for task in (*circle, circle[0])]
        message = f"tasks wait for each other in a circle: {_chain(names)}"
        problems.add(circle[0].line, message, "Change where one of them starts, or the order of a robot's tasks")


def _chain(names: list[str]) -> str:
    return " -> ".join(map(quoted, names[:10])) + (" -> ..." if len(names) > 10 else "")
