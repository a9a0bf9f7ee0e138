"""Why an order was not on time."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from pstn_dispatch.evaluate.station_use import awaited_by
from pstn_dispatch.fleet.journal import records
from pstn_dispatch.fleet.journal.shift_reading import OrderHistory
from pstn_dispatch.pages.shift.losses import CANCELLED, FAILED, FAST, TIGHT, TIMING, Loss, TaskLog

DELIBERATE = 1.0  # seconds of a wait for nothing else, beyond which the policy is taken to have waited for a partner


class Miss(NamedTuple):
    """A constraint that an order broke."""

    constraint: str
    source: str
    target: str
    excess: float


def main_cause(order: OrderHistory, result: str, misses: list[Miss], tasks: Mapping[str, TaskLog]) -> Loss:
    """For a late order, the largest loss on the way to its first miss."""
    if result == records.FAILED:
        given_up = next((line.task for line in order.lines if isinstance(line, records.Abandoned)), "")
        log = tasks.get(name := given_up.removeprefix(order.prefix))
        return Loss(FAILED, log.route, robot=log.failed_by or log.robot) if log else Loss(FAILED, name)
    if result == records.CANCELLED:
        return Loss(CANCELLED)
    timed = [miss for miss in misses if miss.source in order.times and miss.target in order.times]
    if not timed:
        return Loss(TIGHT, misses[0].constraint if misses else "")
    first = min(timed, key=lambda miss: max(order.times[miss.source], order.times[miss.target]) - miss.excess)
    totals: defaultdict[Loss, float] = defaultdict(float)
    for loss in _losses_behind(first, order, tasks):
        totals[loss._replace(seconds=0.0)] += max(0.0, loss.seconds)
    # A policy means most of its waits, so they explain only what nothing else does.
    held = {loss: totals.pop(loss) for loss in list(totals) if loss.kind == TIMING}
    rest = first.excess - sum(totals.values())
    was_held = held and sum(held.values()) >= rest
    totals[max(held, key=held.__getitem__) if was_held else Loss(TIGHT, first.constraint)] = rest
    cause = max(totals, key=totals.__getitem__)
    return cause._replace(seconds=totals[cause])


def _losses_behind(miss: Miss, order: OrderHistory, tasks: Mapping[str, TaskLog]) -> Iterator[Loss]:
    """One of its events came too late for the other. What was lost before that other was set off, the policy knew."""
    plan, times = order.plan, order.times
    rules = (rule for rule in plan.requirements if (rule.name, rule.source, rule.target) == miss[:3])
    too_close = any(times[miss.target] - times[miss.source] < rule.min for rule in rules)
    early, late = (miss.target, miss.source) if too_close else (miss.source, miss.target)
    decided = times[early]
    if (task := plan.task_ending_at.get(early)) and (log := tasks.get(task.name)):
        decided = log.began
        yield Loss(FAST, log.route, log.planned - (times[early] - log.began), log.robot)
    event, passed = late, set()
    while event not in passed and event != plan.origin and times.get(event, decided) > decided:
        passed.add(event)
        if task := plan.task_ending_at.get(event):
            yield from tasks[task.name].overruns if task.name in tasks else ()
            event = task.start
            continue
        waits = [
            wait for task in plan.tasks_starting_at[event] if task.name in tasks for wait in tasks[task.name].waits
        ]
        if partner := _partner_awaited(event, waits, order):
            idle = next(wait for wait in waits if wait.kind == TIMING)
            yield idle._replace(seconds=times[event] - times[partner])
            event = partner
        else:
            yield from waits
            before = [(times[other] + gap, other) for other, gap in awaited_by(plan, event) if other in times]
            event = max(before)[1]


def _partner_awaited(start: str, waits: list[Loss], order: OrderHistory) -> str | None:
    """If a robot stood ready and something else happened meanwhile, the last such event is what let it go."""
    idle, time = sum(wait.seconds for wait in waits if wait.kind == TIMING), order.times[start]
    if idle < DELIBERATE:
        return None
    meanwhile = [(at, event) for event, at in order.times.items() if time - idle < at <= time and event != start]
    ends = [(at, event) for at, event in meanwhile if at < time or event in order.plan.task_ending_at]
    return max(ends)[1] if ends else None
