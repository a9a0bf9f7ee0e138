"""Monte Carlo robustness: how often a policy meets a plan."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from pstn_dispatch.dispatch.admission import require_dispatchable
from pstn_dispatch.dispatch.execution import feasible_in_hindsight
from pstn_dispatch.evaluate.budget import LISTENING_POLICIES
from pstn_dispatch.evaluate.rates import Rate, Score, pooled, pooled_score, rate_fields, score_fields
from pstn_dispatch.evaluate.runs import ending, score_of, succeeds
from pstn_dispatch.evaluate.trials import Batch, Trials
from pstn_dispatch.plan.errors import InconsistentPlanError
from pstn_dispatch.plan.model import Plan

__all__ = ["Rate", "simulate"]  # what the package offers from here

CLAIRVOYANT = "clairvoyant"


class Comparison(NamedTuple):
    """Policies' scores on the same draws: blind, and, for those that act on them, with progress reports."""

    scores: dict[str, Score]
    ceiling: Rate
    with_progress: dict[str, Score]

    @property
    def rates(self) -> dict[str, Rate]:
        return {policy: score.rate for policy, score in self.scores.items()} | {CLAIRVOYANT: self.ceiling}


def simulate(plan: Plan, policy: str = "drea", runs: int = 1000, seed: int = 0, *, jobs: int = 1) -> Rate:
    """The success rate of a policy, or of "clairvoyant", which knows every duration and ignores turns at stations."""
    if runs < 1:
        raise ValueError(f"runs must be 1 or more, not {runs}")
    trials = Trials(seed, jobs)
    if policy == CLAIRVOYANT or not can_be_met(plan):
        return ceiling(trials, plan, runs)
    (outcomes,) = trials.play("Simulating", succeeds, [Batch(plan, policy, range(runs))])
    return Rate(sum(outcomes), runs)


def compare(
    trials: Trials, plans: Sequence[Plan], policies: Sequence[str], runs: int, *, progress: bool = False
) -> list[Comparison]:
    """Each plan under each policy. A plan that cannot be met fails every run."""
    ways = [(policy, False) for policy in policies]
    ways += [(policy, True) for policy in policies if progress and policy in LISTENING_POLICIES]
    batches = [Batch(plan, p, range(runs if can_be_met(plan) else 0), told) for plan in plans for p, told in ways]
    comparisons = {plan: Comparison({}, ceiling(trials, plan, runs), {}) for plan in plans}
    for batch, endings in zip(batches, trials.play("Simulating", ending, batches), strict=True):
        blind, _, with_progress = comparisons[batch.plan]
        (with_progress if batch.progress else blind)[batch.policy] = (
            score_of(endings) if endings else Score(Rate(0, runs))
        )
    return [comparisons[plan] for plan in plans]


def pooled_comparison(comparisons: Sequence[Comparison]) -> Comparison:
    first = comparisons[0]
    return Comparison(
        {policy: pooled_score(one.scores[policy] for one in comparisons) for policy in first.scores},
        pooled(one.ceiling for one in comparisons),
        {policy: pooled_score(one.with_progress[policy] for one in comparisons) for policy in first.with_progress},
    )


def comparison_fields(comparison: Comparison) -> dict[str, Any]:
    """As `check` and `simulate` give it in JSON."""
    policies, informed = (
        {policy: score_fields(score) for policy, score in scores.items()}
        for scores in (comparison.scores, comparison.with_progress)
    )
    return {"policies": policies, "with_progress": informed, CLAIRVOYANT: rate_fields(comparison.ceiling)}


def ceiling(trials: Trials, plan: Plan, runs: int) -> Rate:
    draws = trials.durations(plan, runs if can_be_met(plan) else 0)
    return Rate(sum(feasible_in_hindsight(plan, durations) for durations in draws), runs)


def can_be_met(plan: Plan) -> bool:
    """Some schedule meets the plan, and its robots need not deadlock."""
    try:
        require_dispatchable(plan)
    except InconsistentPlanError:
        return False
    return True
