"""How much to simulate. It follows from a plan's size and never from a clock, so a report is reproducible."""

from __future__ import annotations

import math
from dataclasses import dataclass

from pstn_dispatch.plan.model import Plan

# Rough seconds of one core for a run: so much for each event, and so much for each pair of events.
_FIXED_SCHEDULE_COST = (2e-5, 1e-7)
_SOLVING_COST = (1.8e-4, 5.5e-7)
_SOLVING_POLICIES = ("drea", "lookahead")  # lookahead's runs are mostly cheaper, but it prepares each variant
_ROUND_COUNTS = (2, 4, 6, 8, 12, 16, 24, 40, 60, 100, 150, 200, 300, 400, 600, 1000)
_LEAST_RERUN_SECONDS, _MOST_RERUN_SECONDS = 8.0, 80.0


@dataclass(frozen=True)
class Budget:
    """`runs` of the plan as it is, and at most `reruns` of all its loosened variants together."""

    runs: int
    reruns: int

    @property
    def frugal(self) -> bool:
        """There is too little to try every variant on every failed run."""
        return self.reruns < 4 * self.runs


def run_seconds(plan: Plan, policy: str) -> float:
    each, each_pair = _SOLVING_COST if policy in _SOLVING_POLICIES else _FIXED_SCHEDULE_COST
    return len(plan.events) * (each + each_pair * len(plan.events))


def default_runs(plan: Plan, policy: str) -> int:
    """Precision grows with the root of the runs, so a dearer plan gets both fewer runs and more time."""
    runs = 40 / math.sqrt(run_seconds(plan, policy))
    return min(_ROUND_COUNTS, key=lambda count: abs(math.log(count / runs)))


def budget_for(plan: Plan, policy: str, runs: int | None = None) -> Budget:
    usual = default_runs(plan, policy)
    usual_seconds = usual * run_seconds(plan, policy)
    rerun_seconds = min(max(6 * usual_seconds, _LEAST_RERUN_SECONDS), _MOST_RERUN_SECONDS)
    runs = runs or usual
    return Budget(runs, math.ceil(runs * max(2.4, rerun_seconds / usual_seconds)))
