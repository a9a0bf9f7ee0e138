"""How much to simulate, and on how many cores. It follows from a plan's size, never a clock, so results repeat."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product

from pstn_dispatch.evaluate.station_use import has_turns
from pstn_dispatch.plan.model import Plan

LISTENING_POLICIES = ("drea", "lookahead")  # they think again at each piece of news, progress reports included

# Rough seconds of one core for a run: so much for each event, and so much for each pair of events.
_FIXED_SCHEDULE_COST = (4e-5, 4e-8)
_LISTENING_COST = (2.8e-4, 2.5e-7)
_STATIONS_FACTOR, _PROGRESS_FACTOR = 6.0, 4.0  # for the policies that listen
_PREPARATION_COST = 3.5e-3  # for each event, to tune lookahead's strategy
_WORTH_WORKERS = 3.0  # seconds; less work is done before a worker process has started

_ROUND_COUNTS = (2, 4, 6, 8, 12, 16, 24, 40, 60, 100, 150, 200, 300, 400, 600, 1000)
_REPORT_SECONDS = 3.0  # for the runs of one policy
_TELLING_RUNS = 40  # a large plan is given more time, to come near this
_LEAST_RERUN_SECONDS, _LEAST_RERUNS_PER_RUN = 8.0, 2.4
_CHECK_SECONDS, _FEWEST_CHECK_RUNS = 8.0, 20
_MORE_TIME_FOR_STATIONS = 2.0


@dataclass(frozen=True)
class Budget:
    """`runs` of the plan as it is, and at most `reruns` of all its loosened variants together."""

    runs: int
    reruns: int

    @property
    def frugal(self) -> bool:
        """There is too little to try every variant on every failed run."""
        return self.reruns < 4 * self.runs


def run_seconds(plan: Plan, policy: str, progress: bool = False) -> float:
    listens = policy in LISTENING_POLICIES
    each, each_pair = _LISTENING_COST if listens else _FIXED_SCHEDULE_COST
    factor = (_STATIONS_FACTOR if has_turns(plan) else 1) * (_PROGRESS_FACTOR if progress else 1) if listens else 1
    return factor * len(plan.events) * (each + each_pair * len(plan.events))


def preparation_seconds(plan: Plan, policy: str) -> float:
    """What a process spends on a plan before its first run. With stations, forecasts need lookahead's strategy too."""
    is_tuned = policy == "lookahead" or (has_turns(plan) and policy in LISTENING_POLICIES)
    return _PREPARATION_COST * len(plan.events) if is_tuned else 0.0


def jobs_for(plans: Iterable[Plan], policies: Iterable[str], runs: int, progress: bool = False) -> int:
    """One process for little work, and else -1, which is every core."""
    each = (preparation_seconds(*pair) + runs * run_seconds(*pair, progress) for pair in product(plans, policies))
    return 1 if sum(each) < _WORTH_WORKERS else -1


def check_runs(plan: Plan, policies: Iterable[str]) -> int:
    """As many as take a few seconds; none if those would be too few to tell anything."""
    seconds = sum(run_seconds(plan, policy) for policy in policies)
    runs = min(_ROUND_COUNTS[-1], int(_allowed(plan, _CHECK_SECONDS) / seconds))
    return runs if runs >= _FEWEST_CHECK_RUNS else 0


def report_runs(plan: Plan, policy: str) -> int:
    """Precision grows with the root of the runs, so a dear plan gets both fewer runs and more time."""
    seconds = run_seconds(plan, policy)
    runs = max(_allowed(plan, _REPORT_SECONDS) / seconds, min(_TELLING_RUNS, _TELLING_RUNS / math.sqrt(seconds)))
    return min(_ROUND_COUNTS, key=lambda count: abs(math.log(count / runs)))


def budget_for(plan: Plan, policy: str, runs: int | None = None) -> Budget:
    usual = report_runs(plan, policy)
    reruns_per_run = max(_LEAST_RERUNS_PER_RUN, _LEAST_RERUN_SECONDS / (usual * run_seconds(plan, policy)))
    return Budget(runs or usual, math.ceil((runs or usual) * reruns_per_run))


def _allowed(plan: Plan, seconds: float) -> float:
    return seconds * (_MORE_TIME_FOR_STATIONS if has_turns(plan) else 1)
