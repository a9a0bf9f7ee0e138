"""A Gantt chart's layout. Across, positions are shares of the width, so the chart stretches and its text does not."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from pstn_dispatch.pages.wording import Unit
from pstn_dispatch.plan.model import Constraint, Plan
from pstn_dispatch.plan.units import from_seconds, to_seconds

ROOMY_ROW, DENSE_ROW = 44, 20  # pixels
MOST_ROOMY_ROWS = 16
LEAST_LABELLED_SHARE = 0.002  # of the width; a narrower bar has no room for a letter at any zoom


class Bar(NamedTuple):
    """`kind` is its CSS class, and picks its lane within the row."""

    kind: str
    row: int
    start: float
    end: float
    hint: str
    label: str = ""


class Link(NamedTuple):
    """A constraint, from a row and a time to another."""

    kind: str
    source: tuple[int, float]
    target: tuple[int, float]
    hint: str
    label: str = ""


class Axis:
    """Time from zero to a little past `last`."""

    def __init__(self, last: float, unit: Unit) -> None:
        self.span, self.unit = 1.02 * last if last > 0 else to_seconds(1.0, unit.name), unit

    def share(self, seconds: float) -> float:
        return min(max(seconds / self.span, 0.0), 1.0)

    def x(self, seconds: float) -> str:
        return f"{100 * self.share(seconds):.3f}%"

    @property
    def ticks(self) -> list[float]:
        rough = from_seconds(self.span, self.unit.name) / 12
        decade = 10.0 ** math.floor(math.log10(rough))
        step = to_seconds(next(n * decade for n in (1, 2, 5, 10, 20) if n * decade >= rough), self.unit.name)
        return [step * count for count in range(math.ceil(0.96 * self.span / step))]


@dataclass
class Gantt:
    """A row for each robot, and one more for events that belong to no task."""

    plan: Plan
    axis: Axis
    bars: list[Bar] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    lines: list[tuple[str, float, str]] = field(default_factory=list)  # upright: a kind, a time and a label
    done_by: Sequence[tuple[str, str]] = ()  # the task and the robot of each attempt, which may have been reassigned

    def __post_init__(self) -> None:
        plan = self.plan
        self.rows = list(dict.fromkeys([*plan.robots, *(robot for _, robot in self.done_by)]))
        first, last = dict(reversed(self.done_by)), dict(self.done_by)
        self.row_of_robot = {robot: row for row, robot in enumerate(self.rows)}
        self.row_of = {task.start: self.row_of_robot[first.get(task.name, task.robot)] for task in plan.tasks}
        self.row_of |= {task.end: self.row_of_robot[last.get(task.name, task.robot)] for task in plan.tasks}
        self.loose_events = [event for event in plan.free_events if event not in self.row_of]
        self.row_of |= dict.fromkeys(self.loose_events, len(self.rows))
        if self.loose_events:
            self.rows.append("other events")
        self.dense = len(self.rows) > MOST_ROOMY_ROWS
        self.row_height = DENSE_ROW if self.dense else ROOMY_ROW
        if plan.deadline is not None and plan.deadline <= self.axis.span:
            self.lines.append(("deadline", plan.deadline, "deadline"))

    @property
    def height(self) -> int:
        return len(self.rows) * self.row_height

    @property
    def marked_rows(self) -> set[int]:
        return {row for link in self.links if link.kind == "guilty" for row, _ in (link.source, link.target)}

    def y(self, row: int, depth: float = 0.5) -> float:
        return round((row + depth) * self.row_height, 1)

    def has_room_for_label(self, bar: Bar) -> bool:
        return bool(bar.label) and bar.end - bar.start >= LEAST_LABELLED_SHARE * self.axis.span

    def add_loose_events(self, times: Mapping[str, float]) -> None:
        for event in self.loose_events:
            if (time := times.get(event)) is not None:
                self.bars.append(Bar("event", self.row_of[event], time, time, f"{event}: {self.axis.unit.time(time)}"))

    def add_link(self, constraint: Constraint, times: Mapping[str, float], guilty: bool, label: str = "") -> None:
        """One within a robot's row, or from the origin, is drawn only if it is guilty."""
        source, target, origin = constraint.source, constraint.target, self.plan.origin
        rows = [self.row_of[event] for event in (source, target) if event != origin]
        if not rows or source not in times or target not in times or not (guilty or len(set(rows)) == 2):
            return
        hint = f"{constraint.name}\n{source} → {target}\n{self.axis.unit.bounds(constraint)}"
        ends = (rows[0], times[source]), (rows[-1], times[target])
        self.links.append(Link("guilty" if guilty else "plain", *ends, hint, label))


def axis_for(plan: Plan, last: float) -> Axis:
    """The deadline is left off if it would squeeze the tasks into a corner."""
    near = plan.deadline is not None and plan.deadline <= 1.25 * last
    return Axis(max(last, plan.deadline or 0.0) if near else last, Unit(plan.time_unit))
