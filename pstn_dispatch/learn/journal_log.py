"""The attempts in a journal, of a single plan or of a whole shift."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from pstn_dispatch.fleet.journal.reading import Journal, attempts_in, sent_times
from pstn_dispatch.fleet.journal.records import CANCELLED, SUCCEEDED, Closed, Ended, Record
from pstn_dispatch.fleet.journal.shift_reading import OrderFollower, OrderHistory, ShiftJournal
from pstn_dispatch.learn.entries import Entry
from pstn_dispatch.learn.moments import parse_date
from pstn_dispatch.plan.durations import Duration
from pstn_dispatch.plan.model import Plan


class Logged(NamedTuple):
    """An attempt that has ended. Its `identity` is the same in any copy of the journal."""

    entry: Entry
    identity: tuple[str, str, int, float]


class _Source(NamedTuple):
    """A duration's name, with the plan that says what it stands for, and what that says."""

    name: str
    plan: str
    planned: Duration


def plan_attempts(journal: Journal, target: Plan | None) -> list[Logged]:
    """Each is keyed by its task's named duration in `target`, or else in the journal's plan, or else by the task."""
    found = []
    for logged in _attempts(journal, journal.records, _places_of_ends(journal)):
        name = logged.entry.key
        task = (target and target.task_named.get(name)) or journal.plan.task_named[name]
        found.append(_keyed(logged, task.duration_name or name))
    return found


def shift_attempts(shift: ShiftJournal, target: Plan | None) -> list[Logged]:
    """As `plan_attempts`, without the orders' names. Plans that mean different things by one name are kept apart."""
    by_source: defaultdict[_Source, list[Logged]] = defaultdict(list)
    site, places = shift.site, dict[Ended, tuple[str, int]]()
    for order in _orders(shift, places):
        for logged in _attempts(shift.latest, order.lines, places):
            task = order.plan.task_named[logged.entry.key.removeprefix(order.prefix)]
            if target and target.name == order.plan.name and task.name in target.task_named:
                name = target.task_named[task.name].duration_name or task.name
            else:
                name = task.duration_name or task.name
            is_the_sites = task.duration_name and site.durations.get(task.duration_name) == task.duration
            by_source[_Source(name, site.name if is_the_sites else order.plan.name, task.duration)].append(logged)
    unused = (_Source(name, site.name, planned) for name, planned in site.durations.items())
    keys = _keys([*by_source, *unused], [target.name, site.name] if target else [site.name])
    return [_keyed(logged, keys[source]) for source, attempts in by_source.items() for logged in attempts]


def _keys(sources: Iterable[_Source], preferred: list[str]) -> dict[_Source, str]:
    """A name that is disputed stays with the first of the `preferred` plans that has it. Others get PLAN/NAME."""
    by_name: defaultdict[str, list[_Source]] = defaultdict(list)
    for source in sources:
        by_name[source.name].append(source)
    keys: dict[_Source, str] = {}
    for name, rivals in by_name.items():
        plans = {source.plan for source in rivals}
        agree = len(plans) == 1 or len({source.planned for source in rivals}) == 1
        owner = next((plan for plan in preferred if plan in plans), None)
        keys |= {source: name if agree or source.plan == owner else f"{source.plan}/{name}" for source in rivals}
    return keys


def _orders(shift: ShiftJournal, places: dict[Ended, tuple[str, int]]) -> Iterator[OrderHistory]:
    """Notes in `places` where their attempts ended."""
    follower = OrderFollower(shift)
    for part in shift.parts():
        places |= _places_of_ends(part)
        yield from (order for _, record, order in follower.follow(part) if order and isinstance(record, Closed))
    yield from follower.open.values()


def _places_of_ends(part: Journal) -> dict[Ended, tuple[str, int]]:
    numbered = zip(part.lines, part.records, strict=True)
    return {record: (part.path, line) for line, record in numbered if isinstance(record, Ended)}


def _attempts(journal: Journal, lines: Sequence[Record], places: dict[Ended, tuple[str, int]]) -> Iterator[Logged]:
    """By their tasks' full names. It uses up their `places`."""
    began, sent = parse_date(journal.header.created), sent_times(lines)
    ends = {(line.task, line.attempt): places.pop(line, (journal.path, 1)) for line in lines if isinstance(line, Ended)}
    for attempt in attempts_in(lines):
        if attempt.end is None:
            continue
        succeeded, set_off = attempt.outcome == SUCCEEDED, sent.get((attempt.task, attempt.number), attempt.start)
        entry = Entry(
            attempt.task,
            max(0.0, attempt.end - set_off) if succeeded else None,
            *ends[attempt.task, attempt.number],
            failed=None if attempt.outcome == CANCELLED else not succeeded,
            when=None if began is None else began + attempt.start,
        )
        yield Logged(entry, (journal.header.run_id, attempt.task, attempt.number, attempt.end))


def _keyed(logged: Logged, key: str) -> Logged:
    return Logged(logged.entry._replace(key=key), logged.identity)
