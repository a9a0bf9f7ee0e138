"""The page about a run."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from pstn_dispatch.fleet.journal import records
from pstn_dispatch.fleet.journal.reading import Attempt, Journal
from pstn_dispatch.pages.gantt import Axis, Bar, Gantt, axis_for
from pstn_dispatch.pages.history import History
from pstn_dispatch.pages.html import render
from pstn_dispatch.pages.wording import Unit
from pstn_dispatch.plan.model import Constraint


class Breach(NamedTuple):
    """A violation, with the bounds that it missed and the time at which it became certain."""

    record: records.Violated
    constraint: Constraint
    since: float


def journal_page(history: History, *, live: bool = False) -> str:
    journal, breaches = history.journal, _breaches(history.journal)
    gantt = _gantt(history, breaches)
    risks = sorted(journal.of(records.Risk), key=lambda risk: risk.time)
    return render(
        "journal.html.j2",
        live=live,
        file_name=Path(journal.path).name,
        journal=journal,
        plan=journal.plan,
        history=history,
        unit=gantt.axis.unit,
        gantt=gantt,
        breaches=breaches,
        alpha_path=step_path([(risk.time, risk.alpha) for risk in risks], journal.now, gantt.axis),
        success_path=step_path([(risk.time, risk.success) for risk in risks], journal.now, gantt.axis),
        risk=risks[-1] if risks else None,
    )


def waiting_page(path: Path, message: str) -> str:
    """Stands in for the live page while there is no journal to read."""
    return render("waiting.html.j2", live=True, file_name=path.name, message=message)


def step_path(points: Sequence[tuple[float, float | None]], until: float, axis: Axis) -> str:
    """An SVG path in a box of 1000 by 100. Each value holds until the next, and None leaves a gap."""
    commands, drawing = [], False
    for (time, value), (following, _) in zip(points, [*points[1:], (until, None)], strict=False):
        if value is not None:
            y = 100 * (1 - min(max(value, 0.0), 1.0))
            opening = f"V{y:.1f}" if drawing else f"M{1000 * axis.share(time):.1f} {y:.1f}"
            commands.append(f"{opening}H{1000 * axis.share(following):.1f}")
        drawing = value is not None
    return "".join(commands)


def _breaches(journal: Journal) -> list[Breach]:
    rules = {(rule.name, rule.source, rule.target): rule for rule in journal.plan.requirements}
    breaches: dict[tuple[str, str, str], Breach] = {}
    for record in journal.of(records.Violated):
        key = record.constraint, record.source, record.target
        since = breaches.pop(key).since if key in breaches else record.time
        if record.excess > 0:
            breaches[key] = Breach(record, rules.get(key) or Constraint(*key), since)
    return sorted(breaches.values(), key=lambda breach: breach.since)


def _gantt(history: History, breaches: Sequence[Breach]) -> Gantt:
    journal, plan = history.journal, history.journal.plan
    done_by = [(attempt.task, attempt.robot) for attempt in journal.attempts]
    gantt = Gantt(plan, axis_for(plan, max(journal.now, history.planned_finish or 0.0)), done_by=done_by)
    unit, row_of = gantt.axis.unit, gantt.row_of_robot
    for task in plan.tasks:
        if span := history.planned_span(task):
            hint = f"{task.name}\nplanned {unit.number(span[0])} to {unit.time(span[1])}"
            gantt.bars.append(Bar("planned", row_of[task.robot], *span, hint))
    for wait in history.waits:
        hint = f"waited {unit.time(wait.length)} before {wait.task.name}"
        gantt.bars.append(Bar("wait", row_of[wait.robot], wait.start, wait.end, hint))
    gantt.bars += [_attempt_bar(attempt, row_of[attempt.robot], journal.now, unit) for attempt in journal.attempts]
    for name, time in history.skipped.items():
        row = gantt.row_of[plan.task_named[name].end]
        gantt.bars.append(Bar("skipped", row, time, time, f"{name}\nskipped at {unit.time(time)}"))
    gantt.add_loose_events(journal.times)
    # An event that is overdue has no time yet, so its end of the line follows the clock.
    so_far = dict.fromkeys(plan.events, journal.now) | journal.times
    for breach in breaches:
        if {breach.constraint.source, breach.constraint.target} <= so_far.keys():
            gantt.add_link(breach.constraint, so_far, True)
    broken = {breach.constraint for breach in breaches}
    for constraint in plan.constraints:
        if constraint not in broken:
            gantt.add_link(constraint, journal.times, False)
    if history.has_begun and not journal.finished:
        gantt.lines.append(("now", journal.now, "last record"))
    return gantt


def _attempt_bar(attempt: Attempt, row: int, now: float, unit: Unit) -> Bar:
    kind = {None: "underway", records.SUCCEEDED: "task"}.get(attempt.outcome, "setback")
    end = now if attempt.end is None else attempt.end
    label = attempt.task if attempt.number == 1 else f"{attempt.task} (attempt {attempt.number})"
    outcome = (attempt.outcome or "underway").replace("_", " ")
    hint = f"{label}\n{unit.number(attempt.start)} to {unit.time(end)}: {outcome}\n{attempt.detail}"
    return Bar(kind, row, attempt.start, end, hint.rstrip(), label)
