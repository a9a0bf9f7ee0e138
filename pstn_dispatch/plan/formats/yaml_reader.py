"""Reads version 1 of the plan format."""

from __future__ import annotations

import math
import re
from dataclasses import replace

from pstn_dispatch.plan.durations import Duration, Fixed
from pstn_dispatch.plan.formats.duration_format import read_duration
from pstn_dispatch.plan.formats.event_names import EventNames, refuse_circles
from pstn_dispatch.plan.formats.fields import Fields, describe
from pstn_dispatch.plan.formats.payloads import payload_text
from pstn_dispatch.plan.formats.tree import Node, clean_name
from pstn_dispatch.plan.limits import MAX_EVENTS, MAX_TASKS, MAX_TOPIC_NAME, EventCount, refuse_above
from pstn_dispatch.plan.model import ORIGIN, Constraint, Place, Plan, Station, Task
from pstn_dispatch.plan.names import topic_name
from pstn_dispatch.plan.problems import Problems, quoted
from pstn_dispatch.plan.units import UNIT_SPELLINGS, split_quantity, unit_named

FORMAT_VERSION = 1
PLAN_KEYS = (
    "version", "name", "time_unit", "deadline", "origin", "places", "durations", "stations", "events", "robots",
    "constraints", "description",
)  # fmt: skip
TASK_OPTIONS = ("goal", "payload", "start", "end", "retries", "retry_delay", "timeout", "uses", "description")


def plan_from_tree(root: Node, default_name: str, problems: Problems, site: Plan | None = None) -> Plan:
    """Build the plan, or raise InputError with every mistake in it."""
    plan = _Reader(problems, site or Plan("", ())).read(root, default_name)
    refuse_above(len(plan.events), MAX_EVENTS, "events", problems.path)
    refuse_circles(plan, problems)
    problems.raise_if_any()
    if not any(key in PLAN_KEYS and key != "version" for key in _entries(root)):
        problems.stop(root.line, "the plan has no tasks and no events", "List a robot and its tasks under 'robots'")
    return plan


class _Reader:
    """Reads on past a mistake, with a stand-in for the wrong value, so that one mistake gives one message."""

    def __init__(self, problems: Problems, site: Plan) -> None:
        self._problems = problems
        self._fields = Fields(problems)
        self._events = EventNames(problems)
        self._places = site.named_places()
        self._durations: dict[str, Duration | None] = {**site.named_durations()}
        self._stations = site.named_stations()
        self._tasks: dict[str, Task] = {}
        self._start_lines: dict[str, int] = {}

    def read(self, root: Node, default_name: str) -> Plan:
        fields = self._fields
        written = fields.mapping(root, "a plan")
        self._check_version(written.get("version"))
        self._refuse_oversized(written)
        ours = {key: node for key, node in written.items() if not key.startswith("x-") and key != "$schema"}
        top = fields.record(replace(root, value=ours), "the plan", (), PLAN_KEYS)
        self._read_time_unit(top.get("time_unit"))
        origin = self._origin(top.get("origin"))
        free_events = self._free_events(top.get("events"))
        places = {name: self._place(name, n) for name, n in fields.named(top.get("places"), "'places'").items()}
        durations = self._named_durations(top.get("durations"))
        stations = {
            name: self._station(name, n) for name, n in fields.roster(top.get("stations"), "'stations'").items()
        }
        self._places |= places
        self._durations |= durations
        self._stations |= stations
        idle_robots = self._read_robots(top.get("robots"))
        tasks = tuple(map(self._with_start_resolved, self._tasks.values()))
        deadline = fields.length(top.get("deadline"), "the deadline", may_be=math.inf, from_start=True)
        return Plan(
            name=fields.name(top.get("name"), "the plan's name") or default_name,
            tasks=tasks,
            constraints=tuple(map(self._constraint, fields.items(top.get("constraints"), "'constraints'"))),
            free_events=free_events,
            deadline=None if deadline == math.inf else deadline,
            places=places | {task.goal.name: task.goal for task in tasks if task.goal},
            origin=origin,
            time_unit=fields.time_unit,
            path=self._problems.path,
            stations=stations | {name: self._stations[name] for task in tasks for name in task.uses},
            durations={name: duration for name, duration in durations.items() if duration}
            | {task.duration_name: task.duration for task in tasks if task.duration_name},
            idle_robots=idle_robots,
        )

    def _check_version(self, node: Node | None) -> None:
        version = self._fields.number(node, "the version")
        if node is None or version is None or version == FORMAT_VERSION:
            return
        if version > FORMAT_VERSION:  # its keys may mean anything, so nothing more is reported
            message = f"the plan is in format version {version:g}, and this release reads up to {FORMAT_VERSION}"
            self._problems.stop(node.line, message, "Upgrade pstn_dispatch")
        self._problems.add(node.line, f"there is no format version {version:g}", f"Write 'version: {FORMAT_VERSION}'")

    def _refuse_oversized(self, top: dict[str, Node]) -> None:
        """Count what aliases bring in too, before the slower work of reading it."""
        count = EventCount(self._problems.path)
        for _ in _items(top.get("events")):
            count.add_event()
        for robot in _entries(top.get("robots")).values():
            for task in _items(_entries(robot).get("tasks", robot)):
                count.add_task(has_own_start="start" not in _entries(task))

    def _read_time_unit(self, node: Node | None) -> None:
        if node is None or (word := self._fields.name(node, "'time_unit'")) is None:
            return
        if unit := unit_named(word):
            self._fields.time_unit = unit
        else:
            self._problems.add(node.line, f"unknown time unit {quoted(word)}", f"Write {', '.join(UNIT_SPELLINGS)}")

    def _origin(self, node: Node | None) -> str:
        name = self._fields.name(node, "the origin's name") or ORIGIN
        self._events.declare(ORIGIN, None, same_as=name)
        if node is not None and name != ORIGIN:
            self._events.declare(name, node.line)
        return name

    def _free_events(self, node: Node | None) -> tuple[str, ...]:
        names = []
        for item in self._fields.items(node, "'events'"):
            if name := self._fields.name(item, "an event's name"):
                self._events.declare(name, item.line)
                names.append(name)
        return tuple(names)

    def _place(self, name: str, node: Node) -> Place:
        given = self._fields.record(node, f"the place {quoted(name)}", ("x", "y"), ("yaw", "frame", "description"))
        x, y = (self._fields.metres(given.get(key), f"'{key}'") or 0.0 for key in ("x", "y"))
        yaw = self._fields.radians(given.get("yaw"), f"the yaw of {quoted(name)}") or 0.0
        return Place(name, x, y, yaw, self._fields.name(given.get("frame"), "'frame'") or "map")

    def _station(self, name: str, node: Node) -> Station:
        what = f"the station {quoted(name)}"
        of_site = self._stations.get(name)
        written = self._fields.record(node, what, (), ("capacity", "description")).get("capacity")
        capacity = self._fields.count(written, f"the capacity of {what}", least=1)
        if written is None or capacity is None:
            return of_site or Station(name)
        if of_site and of_site.capacity != capacity:
            message = f"{what} has the capacity {capacity} here, but {of_site.capacity} at the site"
            self._problems.add(written.line, message, "Leave it out to use the site's, or give it another name")
        return Station(name, capacity)

    def _named_durations(self, node: Node | None) -> dict[str, Duration | None]:
        durations = {}
        for name, entry in self._fields.named(node, "'durations'").items():
            if _is_time(name):
                message = f"the duration name {quoted(name)} is ambiguous, because it reads as a time"
                self._problems.add(entry.key_line, message, "Begin the name with a word")
            durations[name] = read_duration(entry, self._fields)
        return durations

    def _read_robots(self, node: Node | None) -> tuple[str, ...]:
        """Read every task, and return the robots that have none."""
        idle = []
        owners: dict[str, str] = {}
        for robot, entry in self._fields.roster(node, "'robots'").items():
            topic = topic_name(robot[: MAX_TOPIC_NAME * 2])
            if max(len(topic), len(robot)) > MAX_TOPIC_NAME:
                message = f"the topic name of the robot {quoted(robot)} is over {MAX_TOPIC_NAME} characters long"
                self._problems.add(entry.key_line, message, "Shorten the robot's name")
            elif (other := owners.setdefault(topic, robot)) != robot:
                message = f"the robots {quoted(other)} and {quoted(robot)} would share the topic name {quoted(topic)}"
                self._problems.add(entry.key_line, message, "Rename one of them")
            if isinstance(entry.value, list):
                self._problems.add(
                    entry.line, f"the robot {quoted(robot)} has no 'tasks'", "Put its list under 'tasks:'"
                )
                items = entry.value
            else:
                tasks = self._fields.record(entry, f"the robot {quoted(robot)}", (), ("tasks", "description")).get(
                    "tasks"
                )
                lists = (n for n in self._fields.mapping(entry, f"the robot {quoted(robot)}").values() if _is_list(n))
                items = self._fields.items(tasks or next(lists, None), "'tasks'")
            refuse_above(len(self._tasks) + len(items), MAX_TASKS, "tasks or more", self._problems.path)
            for item in items:
                self._read_task(robot, item)
            if not items:
                idle.append(robot)
        return tuple(idle)

    def _read_task(self, robot: str, node: Node) -> None:
        fields = self._fields
        given = fields.record(node, "a task", ("name", "duration"), TASK_OPTIONS)
        name = fields.name(given.get("name"), "a task's name")
        duration, duration_name = self._duration(given.get("duration"))
        task = Task(
            name=name or "",
            robot=robot,
            duration=duration or Fixed(0.0),
            start=fields.name(given.get("start"), "'start'") or "",
            end=fields.name(given.get("end"), "'end'") or "",
            goal=self._goal(given.get("goal")),
            payload=payload_text(given.get("payload"), fields),
            retries=fields.count(given.get("retries"), "'retries'") or 0,
            timeout=self._timeout(given.get("timeout")),
            duration_name=duration_name,
            line=node.line,
            uses=self._uses(given.get("uses")),
            retry_delay=fields.length(given.get("retry_delay"), "'retry_delay'"),
        )
        if name is None:
            return
        if (first := self._tasks.setdefault(name, task)) is not task:
            message = f"the task {quoted(name)} is repeated from line {first.line}"
            self._problems.add(given["name"].line, message, "Give each task its own name, across all robots")
            return
        self._events.declare(f"{name}.start", node.line, same_as=task.start)
        self._events.declare(f"{name}.end", node.line, same_as=task.end)
        if task.end != f"{name}.end":
            self._events.declare(task.end, given["end"].line)
        if "start" in given:
            self._start_lines[name] = given["start"].line

    def _with_start_resolved(self, task: Task) -> Task:
        if task.name not in self._start_lines:
            return task
        return replace(task, start=self._events.resolve(task.start, self._start_lines[task.name]))

    def _duration(self, node: Node | None) -> tuple[Duration | None, str | None]:
        if node is None:
            return None, None
        name = clean_name(node.value) if isinstance(node.value, str) else ""
        if name in self._durations:
            return self._durations[name], name
        if (
            not name[:1].isalpha()
            or _is_time(name)
            or re.fullmatch(r"(?i)nan|null|pt?[\d.][\d.,ymwdths]*[ymwdhs]", name)
        ):
            return read_duration(node, self._fields), None
        mend = self._problems.suggest(name, self._durations, "Define it under 'durations', or write a time")
        self._problems.add(node.line, f"there is no duration named {quoted(name)}", mend)
        return None, None

    def _goal(self, node: Node | None) -> Place | None:
        if node is not None and not isinstance(node.value, str):
            message = f"a goal is the name of a place, but this is {describe(node)}"
            self._problems.add(node.line, message, "Name the pose under 'places'")
            return None
        if node is None or (name := self._fields.name(node, "'goal'")) is None:
            return None
        if name not in self._places:
            mend = self._problems.suggest(name, self._places, "Define it under 'places'")
            self._problems.add(node.line, f"there is no place {quoted(name)}", mend)
        return self._places.get(name)

    def _uses(self, node: Node | None) -> tuple[str, ...]:
        if node is None:
            return ()
        used: dict[str, None] = {}
        for item in node.value if isinstance(node.value, list) else [node]:
            name = self._fields.name(item, "a station in 'uses'")
            if name in used:
                self._problems.add(item.line, f"'uses' names {quoted(name)} twice", "Name it once")
            elif name in self._stations:
                used[name] = None
            elif name is not None:
                mend = self._problems.suggest(name, self._stations, "Define it under 'stations'")
                if all(clean_name(part) in self._stations for part in name.split(",")):
                    mend = "Put several stations in brackets, as in [lift, door]"
                self._problems.add(item.line, f"there is no station {quoted(name)}", mend)
        return tuple(used)

    def _timeout(self, node: Node | None) -> float | None:
        seconds = self._fields.length(node, "'timeout'", may_be=math.inf)
        if node is not None and seconds == 0:
            self._problems.add(node.line, "a timeout of 0 is ambiguous", "Leave 'timeout' out for none, or raise it")
        return None if seconds == math.inf else seconds

    def _constraint(self, node: Node) -> Constraint:
        given = self._fields.record(node, "a constraint", ("from", "to"), ("name", "min", "max", "description"))
        source, target = self._event(given.get("from"), "'from'"), self._event(given.get("to"), "'to'")
        name = self._fields.name(given.get("name"), "a constraint's name") or f"{source} to {target}"
        low, high = self._fields.bounds(given.get("min"), given.get("max"), f"the constraint {quoted(name)}")
        if "min" not in given and "max" not in given:
            mend = f"Add 'min: 0' if {quoted(target)} must not come before {quoted(source)}"
            self._problems.doubt(
                node.line, f"the constraint {quoted(name)} has no 'min' or 'max', so it constrains nothing", mend
            )
        elif source == target and low <= 0 <= high:
            message = f"the constraint {quoted(name)} is from an event to itself, so it constrains nothing"
            self._problems.doubt(node.line, message, "Correct 'from' or 'to'")
        return Constraint(name, source, target, low, high, node.line)

    def _event(self, node: Node | None, what: str) -> str:
        name = self._fields.name(node, what)
        return "?" if node is None or name is None else self._events.resolve(name, node.line)


def _entries(node: Node | None) -> dict[str, Node]:
    return node.value if node is not None and isinstance(node.value, dict) else {}


def _items(node: Node | None) -> list[Node]:
    return node.value if node is not None and isinstance(node.value, list) else []


def _is_list(node: Node) -> bool:
    return isinstance(node.value, list)


def _is_time(text: str) -> bool:
    quantity = split_quantity(text)
    return quantity is not None and (not quantity[1] or unit_named(quantity[1]) is not None)
