"""Sample how long the remaining tasks will take, given how long those underway have run."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from pstn_dispatch.plan.model import Plan
from pstn_dispatch.solve.jit import Floats, kernel
from pstn_dispatch.solve.network import network_of
from pstn_dispatch.solve.quantiles import DurationTable, chance_beyond, quantile


def stratified(rng: np.random.Generator, rows: int, count: int) -> Floats:
    """A Latin hypercube: each row has one probability from each of `count` equal slices, shuffled."""
    slices = rng.permuted(np.tile(np.arange(count, dtype=float), (rows, 1)), axis=1)
    return (slices + rng.uniform(1e-6, 1 - 1e-6, (rows, count))) / count


def sample_futures(
    plan: Plan, underway: Mapping[str, float], now: float, rng: np.random.Generator, count: int
) -> Floats:
    """Whole durations: a row for each future and a column for each task. `underway` maps ends to beginnings."""
    elapsed = np.array([max(0.0, now - underway.get(task.end, now)) for task in plan.tasks])
    draws = stratified(rng, len(elapsed), count)
    to_durations(network_of(plan).timeline.durations, elapsed, draws)
    return draws.T


@kernel
def to_durations(table: DurationTable, elapsed: Floats, draws: Floats) -> None:
    """Turn each task's row of probabilities into durations, in place."""
    rows, samples = table
    for task in range(len(rows)):
        beyond = chance_beyond(rows, samples, task, elapsed[task])
        for future in range(draws.shape[1]):
            draws[task, future] = quantile(rows, samples, task, draws[task, future], elapsed[task], beyond)
