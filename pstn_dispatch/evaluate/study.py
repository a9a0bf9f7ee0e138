"""All that is simulated for a plan's report."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pstn_dispatch.dispatch.dispatcher import POLICIES
from pstn_dispatch.dispatch.execution import feasible_in_hindsight
from pstn_dispatch.evaluate.advice import lookahead_does_better
from pstn_dispatch.evaluate.blame import Blame, blame
from pstn_dispatch.evaluate.budget import budget_for, default_runs
from pstn_dispatch.evaluate.simulation import Rate
from pstn_dispatch.evaluate.trials import OnProgress, Trials
from pstn_dispatch.plan.model import Plan

BAND = (0.05, 0.5, 0.95)


@dataclass(frozen=True)
class Study:
    """`bands` and `finish` hold the quantiles `BAND` of when each event, and the last, happened under `policy`."""

    policy: str
    seed: int
    rates: Mapping[str, Rate]
    ceiling: Rate
    blame: Blame
    bands: Mapping[str, tuple[float, ...]]
    finish: tuple[float, ...]

    @property
    def lookahead_does_better(self) -> bool:
        return lookahead_does_better(self.rates["drea"], self.rates["lookahead"])


def study_plan(
    plan: Plan,
    policy: str = "drea",
    runs: int | None = None,
    seed: int = 0,
    jobs: int = 1,
    on_progress: OnProgress | None = None,
) -> Study:
    """With no `runs`, their number suits the plan's size. The plan must be consistent."""
    budget = budget_for(plan, policy, runs)
    trials = Trials(plan, policy, budget.runs, seed, jobs, on_progress)
    traces = trials.trace(f"Simulating {policy}")
    verdict = blame(trials, traces, budget)

    count = runs or default_runs(plan, "drea")  # no policy costs much more

    def rate_of(other: str) -> Rate:
        trials_of_other = Trials(plan, other, count, seed, jobs, on_progress)
        return Rate(sum(trials_of_other.successes(f"Simulating {other}", [(plan, range(count))])[0].values()), count)

    rates = {other: verdict.rate if other == policy else rate_of(other) for other in POLICIES}
    ceiling = Rate(sum(feasible_in_hindsight(plan, durations) for durations in trials.draws), budget.runs)
    times = np.array([trace.times for trace in traces])
    bands = dict(zip(plan.events, map(tuple, np.quantile(times, BAND, axis=0).T.tolist()), strict=True))
    return Study(policy, seed, rates, ceiling, verdict, bands, tuple(np.quantile(times.max(axis=1), BAND).tolist()))
