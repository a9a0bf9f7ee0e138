"""Which constraints might be behind a plan's failures, and how much slack each might need."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pstn_dispatch.evaluate.runs import Trace, rule_number
from pstn_dispatch.plan.model import DEADLINE, Constraint, Plan
from pstn_dispatch.plan.units import from_seconds, to_seconds
from pstn_dispatch.solve.graph import Graph, find_conflict
from pstn_dispatch.solve.jit import Floats
from pstn_dispatch.solve.network import network_of

RISK_LEVELS = (0.9, 0.5, 0.1, 0.01)
CONFLICTS_PER_LEVEL = 10
HINDSIGHT_RUNS = 100
Side = tuple[int, bool]  # a rule, and whether its max is meant


@dataclass
class Candidate:
    """A rule of the plan and the evidence against it. `rule` is its place in `plan.requirements`."""

    rule: int
    constraint: Constraint
    is_deadline: bool
    can_be_loosened: bool  # the order of a robot's tasks cannot
    misses: dict[int, float] = field(default_factory=dict)  # seconds, by the run in which it broke
    first_in: set[int] = field(default_factory=set)  # the runs in which nothing broke before it
    sides: set[bool] = field(default_factory=set)  # True for its max
    conflicts: Counter[int] = field(default_factory=Counter)  # how often with each other rule that broke
    slacks: tuple[float, ...] = ()  # seconds worth trying, the least first

    @property
    def broke_first(self) -> int:
        return len(self.first_in)

    def loosened(self, slack: float, unit: str) -> Constraint:
        """The bounds are round numbers in the plan's unit, so that what is written is what was simulated."""
        low, high = self.constraint.min, self.constraint.max
        if False in self.sides:
            # A minimum gap that always held may shrink to nothing, but its events stay in order.
            low = _as_written(low - slack if self.misses or low < 0 else max(0.0, low - slack), unit)
        if True in self.sides:
            high = _as_written(high + slack if self.misses or high > 0 else min(0.0, high + slack), unit)
        return replace(self.constraint, min=low, max=high)


def find_candidates(plan: Plan, traces: Sequence[Trace], draws: Floats) -> list[Candidate]:
    """The likeliest first: rules that broke, then those that conflict with them, then all others with slack to give."""
    failed = [run for run, trace in enumerate(traces) if trace.misses]
    if not failed:
        return []
    candidates = {rule: _candidate(plan, rule) for rule in (rule_number(plan, c) for c in plan.requirements)}
    for run in failed:
        for miss in traces[run].misses:
            candidate = candidates[miss.rule]
            if miss.first:
                candidate.first_in.add(run)
            candidate.misses[run] = max(miss.excess, candidate.misses.get(run, 0.0))
            candidate.sides.add(miss.too_late)
    for conflict in (*_hindsight_conflicts(plan, draws[failed[:HINDSIGHT_RUNS]]), *_planning_conflicts(plan)):
        for rule, is_max in conflict:
            victims = {other for other, _ in conflict if other != rule and candidates[other].broke_first}
            if victims and is_max in _sides_with_slack(candidates[rule].constraint):
                candidates[rule].conflicts.update(victims)
                candidates[rule].sides.add(is_max)
    for candidate in candidates.values():
        candidate.sides = candidate.sides or _sides_with_slack(candidate.constraint)
        if candidate.can_be_loosened and candidate.sides:
            candidate.slacks = _slacks(candidate, traces, failed, plan.time_unit)
    return sorted((s for s in candidates.values() if s.misses or s.slacks), key=lambda s: _suspicion(s, candidates))


def _candidate(plan: Plan, rule: int) -> Candidate:
    constraint, written = plan.requirements[rule], rule < len(plan.constraints)
    is_deadline = not written and constraint.name == DEADLINE
    return Candidate(rule, constraint, is_deadline, written or is_deadline)


def _suspicion(candidate: Candidate, candidates: dict[int, Candidate]) -> tuple[float, int, int]:
    on_behalf = max((candidates[victim].broke_first for victim in candidate.conflicts), default=0)
    return -max(candidate.broke_first, on_behalf / 2), -len(candidate.misses), -candidate.conflicts.total()


def _sides_with_slack(constraint: Constraint) -> set[bool]:
    """A bound of zero only puts two events in order, which is no margin to trade."""
    bounds = {False: constraint.min, True: constraint.max}
    return {is_max for is_max, bound in bounds.items() if math.isfinite(bound) and bound != 0}


def _hindsight_conflicts(plan: Plan, draws: Floats) -> Iterator[list[Side]]:
    """What no schedule could have met, given each run's durations."""
    timeline = network_of(plan).timeline
    for durations in draws:
        gap = timeline.gap.copy()
        gap[timeline.required :: 2], gap[timeline.required + 1 :: 2] = durations, -durations
        yield from _conflicts(plan, timeline.graph, gap, 1)


def _planning_conflicts(plan: Plan) -> Iterator[list[Side]]:
    """What keeps a schedule from covering the likely durations, and so forces a policy to gamble."""
    network = network_of(plan)
    for alpha in RISK_LEVELS:
        intervals = (task.duration.interval(alpha) for task in plan.tasks)
        of_tasks = [gap for low, high in intervals for gap in (high, -high, -low, low)]
        gap = np.concatenate([network.timeline.gap[: network.timeline.required], of_tasks])
        yield from _conflicts(plan, network.envelope.graph, gap, CONFLICTS_PER_LEVEL)


def _conflicts(plan: Plan, graph: Graph, gap: Floats, most: int) -> Iterator[list[Side]]:
    bounds = network_of(plan).bounds
    for _ in range(most):
        edges = [edge for edge in find_conflict(graph, gap) if edge < len(bounds)]
        if not edges:
            return
        yield [(rule_number(plan, bounds[edge].constraint), bounds[edge].is_max) for edge in edges]
        gap[min(edges, key=lambda edge: gap[edge])] = -np.inf  # uncovers the next conflict


def _slacks(candidate: Candidate, traces: Sequence[Trace], failed: list[int], unit: str) -> tuple[float, ...]:
    """Enough for half of the misses, for nine in ten, and for all: its own, and those that it may have forced."""
    needs: dict[int, float] = defaultdict(float, candidate.misses)
    unimplicated = not candidate.misses and not candidate.conflicts
    for run in failed:
        for miss in traces[run].misses:
            if miss.first and (unimplicated or miss.rule in candidate.conflicts):
                needs[run] = max(needs[run], miss.excess)
    half, most, worst = np.quantile(list(needs.values()), [0.5, 0.9, 1.0]).tolist()
    slacks = sorted({_round_up(seconds, unit) for seconds in (half, most, 1.1 * worst)}, reverse=True)
    distinct = {candidate.loosened(slack, unit): slack for slack in slacks}
    return tuple(sorted(distinct.values()))


def _round_up(seconds: float, unit: str) -> float:
    """To a number that a person would write: 1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 15 and so on."""
    value = from_seconds(seconds, unit)
    decade = 10.0 ** math.floor(math.log10(value))
    step = next(step for step in (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 15) if step * decade >= value)
    return to_seconds(step * decade, unit)


def _as_written(seconds: float, unit: str) -> float:
    return to_seconds(float(f"{from_seconds(seconds, unit):.10g}"), unit) + 0.0
