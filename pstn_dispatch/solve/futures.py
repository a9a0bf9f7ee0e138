"""Sample how long the remaining tasks will take, given how long those underway have run."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from pstn_dispatch.plan.model import Plan
from pstn_dispatch.solve.jit import Floats, Ints, kernel
from pstn_dispatch.solve.network import Timeline, network_of
from pstn_dispatch.solve.quantiles import DurationTable, chance_beyond, quantile
from pstn_dispatch.solve.situation import PENDING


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


def time_elapsed(timeline: Timeline, state: Ints, began: Floats, now: float) -> Floats:
    """By task: how long it has run, which is 0 before its start and NaN once it is over."""
    return np.where(state[timeline.end] == PENDING, np.fmax(0.0, now - began), np.nan)


@kernel
def to_durations(table: DurationTable, elapsed: Floats, draws: Floats) -> None:
    """Turn each task's row of probabilities into durations, in place. A task whose `elapsed` is NaN is passed over."""
    rows, samples = table
    for task in range(len(rows)):
        if np.isnan(elapsed[task]):
            continue
        beyond = chance_beyond(rows, samples, task, elapsed[task])
        for future in range(draws.shape[1]):
            draws[task, future] = quantile(rows, samples, task, draws[task, future], elapsed[task], beyond)
