"""Three ways to play one run. The more that one tells, the longer it takes."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count
from statistics import fmean
from typing import NamedTuple

import numpy as np

from pstn_dispatch.dispatch.dispatcher import Dispatcher
from pstn_dispatch.dispatch.execution import Reports, execute
from pstn_dispatch.dispatch.progress import Violation
from pstn_dispatch.evaluate.rates import Rate, Score
from pstn_dispatch.plan.model import DEADLINE, Constraint, Plan
from pstn_dispatch.solve.jit import Floats
from pstn_dispatch.solve.per_plan import once_per_plan


class Ending(NamedTuple):
    """How many constraints a run broke, of which the deadline is one, and when its last event happened."""

    broken: int
    finish: float


class Miss(NamedTuple):
    """A rule that a run broke by `excess` seconds. The `first` ones made it fail; the others came after."""

    rule: int
    too_late: bool
    excess: float
    first: bool


class Trace(NamedTuple):
    """One run, played to its end. `times` follows the order of `plan.events`."""

    times: Floats
    misses: tuple[Miss, ...]
    ending: Ending


def succeeds(dispatcher: Dispatcher, durations: Floats, reports: Reports | None) -> bool:
    return execute(dispatcher, durations, reports=reports)


def ending(dispatcher: Dispatcher, durations: Floats, reports: Reports | None) -> Ending:
    execute(dispatcher, durations, to_the_end=True, reports=reports)
    broken = {rule_number(dispatcher.plan, violation.constraint) for violation in dispatcher.violations}
    return Ending(len(broken), max(dispatcher.times.values()))


def trace(dispatcher: Dispatcher, durations: Floats, reports: Reports | None) -> Trace:
    plan = dispatcher.plan
    at_failure: list[Violation] = [] if succeeds(dispatcher, durations, reports) else dispatcher.violations
    end = ending(dispatcher, durations, reports)
    first = {rule_number(plan, violation.constraint) for violation in at_failure}
    worst: dict[tuple[int, bool], float] = {}
    for violation in (*at_failure, *dispatcher.violations) if end.broken else ():
        side = rule_number(plan, violation.constraint), violation.too_late
        worst[side] = max(worst.get(side, 0.0), violation.excess)
    misses = tuple(Miss(rule, late, excess, rule in first) for (rule, late), excess in worst.items())
    return Trace(np.array([dispatcher.times[event] for event in plan.events]), misses, end)


def score_of(endings: Sequence[Ending]) -> Score:
    broken, finish = zip(*endings, strict=True)
    return Score(Rate(broken.count(0), len(endings)), fmean(broken), fmean(finish))


def rule_number(plan: Plan, constraint: Constraint) -> int:
    """A requirement's place in `plan.requirements`. The deadline's many parts share the first's."""
    written, implied = _rule_numbers(plan)
    return written[id(constraint)] if id(constraint) in written else implied[constraint]


@once_per_plan
def _rule_numbers(plan: Plan) -> tuple[dict[int, int], dict[Constraint, int]]:
    """Written constraints go by identity, as two may be equal. Each part of a plan makes its own copy of the others."""
    written = {id(constraint): number for number, constraint in enumerate(plan.constraints)}
    implied = dict(zip(plan.requirements[len(plan.constraints) :], count(len(plan.constraints))))
    deadline = [part for part in implied if part.name == DEADLINE]
    return written, implied | dict.fromkeys(deadline, implied[deadline[0]] if deadline else 0)
