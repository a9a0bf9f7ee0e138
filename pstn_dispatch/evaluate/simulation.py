"""Monte Carlo robustness: how often a policy meets a plan."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from joblib import delayed, effective_n_jobs

from pstn_dispatch.dispatch.dispatcher import Dispatcher
from pstn_dispatch.dispatch.execution import draw_durations, execute, feasible_in_hindsight
from pstn_dispatch.evaluate.workers import PackedPlan, in_parallel, pack, unpack
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.solve.consistency import is_consistent
from pstn_dispatch.solve.jit import Floats

CLAIRVOYANT = "clairvoyant"
Z_95 = 1.959964
BATCHES_PER_WORKER = 16  # enough for a smooth progress bar and an even load


@dataclass(frozen=True)
class Rate:
    """A count of successes, with Wilson's 95% interval from `low` to `high`."""

    successes: int
    runs: int

    @property
    def success(self) -> float:
        return self.successes / self.runs

    @property
    def low(self) -> float:
        return min(self.success, max(0.0, self._wilson(-Z_95)))

    @property
    def high(self) -> float:
        return max(self.success, min(1.0, self._wilson(Z_95)))

    def _wilson(self, z: float) -> float:
        spread = math.sqrt(self.successes * (1 - self.success) + z * z / 4)
        return (self.successes + z * z / 2 + z * spread) / (self.runs + z * z)


def rate_fields(rate: Rate) -> dict[str, float]:
    """A rate as every command's JSON gives it."""
    return {"success": rate.success, "low": rate.low, "high": rate.high}


def pooled(rates: Iterable[Rate]) -> Rate:
    rates = list(rates)
    return Rate(sum(rate.successes for rate in rates), sum(rate.runs for rate in rates))


def simulate(plan: Plan, policy: str = "drea", runs: int = 1000, seed: int = 0, *, jobs: int = 1) -> Rate:
    """The success rate of a policy, or of "clairvoyant", which knows every duration in advance."""
    return simulate_all([plan], [policy], runs, seed, jobs=jobs)[0][policy]


def simulate_all(
    plans: Sequence[Plan],
    policies: Sequence[str],
    runs: int,
    seed: int = 0,
    *,
    jobs: int = 1,
    stretch: float = 1.0,
    on_progress: Callable[[int], object] | None = None,
) -> list[Mapping[str, Rate]]:
    """Each plan's rate under each policy, all on the same draws, whatever the number of `jobs`.

    `stretch` multiplies the true durations without telling the policy. `on_progress` gets
    the number of draws just finished.
    """
    if runs < 1:
        raise ValueError(f"runs must be 1 or more, not {runs}")
    workers = effective_n_jobs(jobs)
    batches = min(runs, math.ceil(BATCHES_PER_WORKER * workers / max(1, len(plans))))
    cuts = [runs * batch // batches for batch in range(batches + 1)]

    def work() -> Iterator[object]:
        for number, plan in enumerate(plans):
            draws = stretch * draw_durations(plan, runs, seed)
            packed = pack(plan, workers)
            for first, last in pairwise(cuts):
                yield delayed(_run_batch)(number, packed, policies, draws[first:last], seed + first)

    totals = [dict.fromkeys(policies, 0) for _ in plans]
    for number, finished, successes in in_parallel(workers, work()):
        for policy, count in successes.items():
            totals[number][policy] += count
        if on_progress is not None:
            on_progress(finished)
    return [{policy: Rate(count, runs) for policy, count in total.items()} for total in totals]


def _run_batch(
    number: int, packed: PackedPlan, policies: Sequence[str], draws: Floats, first_seed: int
) -> tuple[int, int, dict[str, int]]:
    plan = unpack(packed)

    def succeeds(policy: str, seed: int, durations: Floats) -> bool:
        if policy == CLAIRVOYANT:
            return feasible_in_hindsight(plan, durations)
        return is_consistent(plan) and execute(Dispatcher(plan, policy, seed, time_budget=None), durations)

    counts = {policy: sum(succeeds(policy, *run) for run in enumerate(draws, first_seed)) for policy in policies}
    return number, len(draws), counts
