"""Reads the PSTN and STNU files of Harvey Mudd College's HEATlab."""

from __future__ import annotations

import difflib
import math
from dataclasses import replace
from functools import lru_cache

from pstn_dispatch.plan.durations import Between, Duration, Fixed, Normal, Uniform
from pstn_dispatch.plan.formats.event_names import refuse_circles
from pstn_dispatch.plan.formats.fields import Fields, describe
from pstn_dispatch.plan.formats.precedence import assign_robots, can_come_first
from pstn_dispatch.plan.formats.tree import Node
from pstn_dispatch.plan.limits import MAX_EVENTS, MAX_SECONDS, MAX_TASKS, refuse_above
from pstn_dispatch.plan.model import ORIGIN, Constraint, Plan, Task
from pstn_dispatch.plan.problems import Problems, quoted

ZERO = "0"
_ROUNDING = 1e-9  # seconds
_NODE_OPTIONS = ("owner_id", "min_domain", "max_domain")
_EDGE_KEYS = ("first_node", "second_node", "min_duration", "max_duration")
_EDGE_OPTIONS = ("distribution", "type")


def plan_from_heatlab(root: Node, name: str, problems: Problems) -> Plan:
    """Build the plan, or raise InputError with every mistake in it."""
    network = _Network(root, problems)
    tasks, constraints = list(network.tasks.values()), tuple(network.constraints)
    # With a robot for each task, only the file's own contingent edges can form a circle.
    refuse_circles(Plan(name, tuple(replace(task, robot=task.name) for task in tasks)), problems)
    problems.raise_if_any()
    if network.cut_lines:
        message = f"a duration cannot be negative, so {len(network.cut_lines)} lower bound(s) were cut to 0"
        problems.doubt(network.cut_lines[0], message, "Write 0 to confirm")
    events = list(network.owners)
    origin = ZERO if can_come_first(ZERO, events, tasks, constraints) else ORIGIN
    return Plan(
        name=name,
        tasks=assign_robots(tasks, constraints, network.owners),
        constraints=constraints,
        free_events=tuple(event for event in events if event != origin and event not in network.tasks),
        origin=origin,
        path=problems.path,
    )


@lru_cache(maxsize=256)
def _resembled(key: str, options: tuple[str, ...]) -> str | None:
    return next(iter(difflib.get_close_matches(key, options, n=1)), None)


class _Network:
    """A file's nodes and edges. Its tasks have no robots yet."""

    def __init__(self, root: Node, problems: Problems) -> None:
        self._problems = problems
        self._fields = Fields(problems)
        self._node_lines: dict[str, int] = {}
        self.owners: dict[str, str | None] = {ZERO: None}
        self.tasks: dict[str, Task] = {}  # by end event
        self.constraints: list[Constraint] = []
        self.cut_lines: list[int] = []

        top = self._fields.record(root, "a HEATlab network", ("nodes", "constraints"), strict=False)
        nodes = self._fields.items(top.get("nodes"), "'nodes'")
        edges = self._fields.items(top.get("constraints"), "'constraints'")
        if not nodes:
            problems.stop(root.line, "the network has no nodes", "List them under 'nodes'")
        refuse_above(len(nodes), MAX_EVENTS, "events", problems.path)
        # PSTN files give bounds in milliseconds. STNU files, whose edges have a type, have no scale.
        kinds = {key for edge in edges if isinstance(edge.value, dict) for key in _EDGE_OPTIONS if key in edge.value}
        is_stnu = kinds == {"type"}
        self._fields.time_unit = "s" if is_stnu else "ms"
        # There the type alone tells a contingent edge from a requirement, so none may lack it.
        self._edge_keys = (*_EDGE_KEYS, "type") if is_stnu else _EDGE_KEYS
        for node in nodes:
            self._read_node(node)
        for edge in edges:
            self._read_edge(edge)
        refuse_above(len(self.tasks), MAX_TASKS, "tasks", problems.path)

    def _record(self, node: Node, what: str, required: tuple[str, ...], optional: tuple[str, ...]) -> dict[str, Node]:
        """Other tools add keys of their own, so only one that looks like a misspelt option is a mistake."""
        given = self._fields.record(node, what, required, optional, strict=False)
        absent = [key for key in optional if key not in given and key not in required]
        for key, entry in node.value.items() if absent and isinstance(node.value, dict) else ():
            if key in (*required, *optional, "local_id", "location"):
                continue
            if meant := _resembled(key[:200].casefold(), tuple(absent)):
                mend = f"Write '{meant}' if you meant that, or delete it"
                self._problems.add(entry.key_line, f"{what} has the unknown key {quoted(key)}", mend)
        return given

    def _read_node(self, node: Node) -> None:
        given = self._record(node, "a node", ("node_id",), _NODE_OPTIONS)
        number = self._fields.count(given.get("node_id"), "'node_id'")
        if number is None:
            return
        event = str(number)
        if event in self._node_lines:
            message = f"node {event} is repeated from line {self._node_lines[event]}"
            self._problems.add(node.line, message, "Give each node its own id")
        self._node_lines[event] = node.line
        owner = self._fields.name(given.get("owner_id"), "'owner_id'")
        self.owners[event] = owner and owner.removesuffix(".0")
        name = f"domain of {event}"
        low, high = self._fields.bounds(given.get("min_domain"), given.get("max_domain"), f"the {name}")
        if event != ZERO or not low <= 0 <= high:
            self._require(Constraint(name, ZERO, event, low, high, node.line))

    def _read_edge(self, node: Node) -> None:
        given = self._record(node, "an edge", self._edge_keys, _EDGE_OPTIONS)
        start, end = self._event(given.get("first_node")), self._event(given.get("second_node"))
        low, high = self._fields.bounds(given.get("min_duration"), given.get("max_duration"), "an edge")
        kind = (self._fields.name(given.get("type"), "'type'") or "stc").lower()
        if kind not in ("stc", "stcu"):
            mend = "Write 'stc' for a requirement or 'stcu' for a contingent edge"
            self._problems.add(given["type"].line, f"unknown edge type {quoted(kind)}", mend)
        duration = None
        if "distribution" in given:
            duration = self._distribution(given["distribution"])
        elif kind == "stcu":
            duration = self._between(low, high, node.line)
        if start is None or end is None:
            return
        if duration is not None:
            self._add_task(Task(f"task_{start}_{end}", "", duration, start, end, line=node.line))
            least, most = duration.support
            if low <= least + _ROUNDING and high >= most - _ROUNDING:
                return  # every outcome meets these bounds
        self._require(Constraint(f"{start} to {end}", start, end, low, high, node.line))

    def _require(self, constraint: Constraint) -> None:
        if math.isfinite(constraint.min) or math.isfinite(constraint.max):
            self.constraints.append(constraint)

    def _add_task(self, task: Task) -> None:
        if (first := self.tasks.setdefault(task.end, task)) is not task:
            message = f"node {task.end} already ends the contingent edge on line {first.line}"
            self._problems.add(task.line, message, "Give each contingent edge its own end node")

    def _event(self, node: Node | None) -> str | None:
        if node is None or (number := self._fields.count(node, "a node's id")) is None:
            return None
        if str(number) not in self.owners:
            self._problems.add(node.line, f"there is no node {number}", "List it under 'nodes', or correct the id")
        return str(number)

    def _between(self, low: float, high: float, line: int) -> Duration | None:
        if not 0 <= high < math.inf:
            self._problems.add(line, f"a contingent edge has the upper bound {high:g}", "Make it finite and 0 or more")
            return None
        if low < 0:
            self.cut_lines.append(line)
        return Between(max(low, 0.0), high)

    def _distribution(self, node: Node) -> Duration | None:
        written = self._fields.record(node, "a distribution", ("name",), strict=False).get("name")
        if written is None or (name := self._fields.name(written, "a distribution's name")) is None:
            return None
        kind, *numbers = name.upper().split("_")
        try:
            first, second = map(float, numbers)
            if kind in ("N", "U") and max(first, second) <= MAX_SECONDS:
                return Uniform(first, second) if kind == "U" else Normal(first, second) if second else Fixed(first)
        except ValueError:
            pass
        mend = "Write N_<mean>_<sd> or U_<low>_<high>, in seconds, with nothing negative and low at most high"
        self._problems.add(written.line, f"the distribution {describe(written)} cannot be read", mend)
        return None
