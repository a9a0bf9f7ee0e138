"""All that is simulated for a plan's report."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pstn_dispatch.dispatch.dispatcher import POLICIES
from pstn_dispatch.evaluate.advice import caveats, lookahead_does_better
from pstn_dispatch.evaluate.blame import Blame, blame
from pstn_dispatch.evaluate.budget import LISTENING_POLICIES, budget_for, report_runs
from pstn_dispatch.evaluate.queues import Queues, study_queues
from pstn_dispatch.evaluate.rates import Rate, Score
from pstn_dispatch.evaluate.runs import ending, score_of, trace
from pstn_dispatch.evaluate.simulation import ceiling
from pstn_dispatch.evaluate.trials import Batch, Trials
from pstn_dispatch.plan.model import Plan

BAND = (0.05, 0.5, 0.95)


@dataclass(frozen=True)
class Study:
    """`bands` and `finish` hold the quantiles `BAND` of when each event, and the last, happened under `policy`."""

    policy: str
    seed: int
    scores: Mapping[str, Score]
    with_progress: Mapping[str, Score]
    ceiling: Rate
    blame: Blame
    queues: Queues
    bands: Mapping[str, tuple[float, ...]]
    finish: tuple[float, ...]
    notes: list[str]

    @property
    def score(self) -> Score:
        return self.scores[self.policy]

    @property
    def lookahead_does_better(self) -> bool:
        return lookahead_does_better(self.scores["drea"].rate, self.scores["lookahead"].rate)


def study_plan(
    trials: Trials, plan: Plan, policy: str = "drea", runs: int | None = None, *, progress: bool = False
) -> Study:
    """With no `runs`, their number suits the plan's size. The plan must be dispatchable."""
    budget = budget_for(plan, policy, runs)
    (traces,) = trials.play(f"Simulating {policy}", trace, [Batch(plan, policy, range(budget.runs))])
    verdict = blame(trials, plan, policy, traces, budget)
    queues = study_queues(trials, plan, policy, traces)

    draws = range(runs or report_runs(plan, "drea"))  # no policy costs much more
    batches = [Batch(plan, other, draws) for other in reversed(POLICIES) if other != policy]  # the slowest first
    batches += [Batch(plan, listener, draws, progress=True) for listener in LISTENING_POLICIES if progress]
    played = trials.play("Comparing policies", ending, batches)
    found = {(batch.policy, batch.progress): score_of(each) for batch, each in zip(batches, played, strict=True)}
    found[policy, False] = score_of([run.ending for run in traces])

    times = np.array([run.times for run in traces])
    return Study(
        policy,
        trials.seed,
        {name: found[name, False] for name in POLICIES},
        {name: score for (name, told), score in found.items() if told},
        ceiling(trials, plan, budget.runs),
        verdict,
        queues,
        dict(zip(plan.events, map(tuple, np.quantile(times, BAND, axis=0).T.tolist()), strict=True)),
        tuple(np.quantile(times.max(axis=1), BAND).tolist()),
        caveats([plan], POLICIES, progress=progress),
    )
