"""Follow the plan's strategy, and retune it when the run falls behind the futures that it was tuned on."""

from __future__ import annotations

import math
import warnings
from time import perf_counter

import numpy as np

from pstn_dispatch.dispatch.lookahead.layout import NEVER_BROKEN
from pstn_dispatch.dispatch.lookahead.preparation import FINE_SOFTNESS, prepare, sample
from pstn_dispatch.dispatch.lookahead.proposals import DRAWS_PER_TRIAL
from pstn_dispatch.dispatch.lookahead.strategy import copy_of, strategy_times
from pstn_dispatch.dispatch.lookahead.tuning import tune
from pstn_dispatch.dispatch.policies import Drea, DynamicControl, Policy
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.solve.controllability import has_bounded_durations, is_dynamically_controllable
from pstn_dispatch.solve.graph import ROUNDING
from pstn_dispatch.solve.jit import COMPILED, Floats
from pstn_dispatch.solve.network import network_of
from pstn_dispatch.solve.situation import ABANDONED, HAPPENED, Situation

DEFAULT_SAMPLES = 512
LARGEST_RETUNED_PLAN = 400  # events; beyond it, each constraint breaks in too few samples to learn from
ROUNDS, TRIALS = 2, 75  # the clock is read between rounds
EVIDENCE = 1.0


def lookahead_policy(plan: Plan, seed: int, time_budget: float | None, samples: int | None) -> Policy:
    if has_bounded_durations(plan) and is_dynamically_controllable(plan):
        return DynamicControl(plan)  # it never fails, which no sampling can match
    if not COMPILED:
        warnings.warn("lookahead needs numba, so DREA decides instead. Install numba.", RuntimeWarning, stacklevel=2)
        return Drea(plan)
    return Lookahead(plan, seed, time_budget, samples)


class Lookahead(Policy):
    """With `samples` futures for each decision. A decision that overruns `time_budget` is DREA's."""

    def __init__(self, plan: Plan, seed: int, time_budget: float | None, samples: int | None) -> None:
        self._timeline = network_of(plan).timeline
        self._prepared = prepare(plan)
        self._strategy = copy_of(self._prepared.strategy)
        self._drea = Drea(plan)
        self._rng = np.random.default_rng(seed % 2**64)
        self._time_budget = math.inf if time_budget is None else time_budget
        by_default = DEFAULT_SAMPLES if len(plan.events) <= LARGEST_RETUNED_PLAN else 0
        self._samples = by_default if samples is None else samples
        self._usually_by = self._prepared.usually_by.copy()
        self.uses_timer = self._time_budget <= 0  # exactly while it follows DREA

    def wanted_times(self, situation: Situation, now: float, news: bool) -> Floats:
        if news:
            self.uses_timer = not self._retune(situation, now, perf_counter() + self._time_budget)
        if self.uses_timer:
            wanted = self._drea.wanted_times(situation, now, news)
            self.alpha = self._drea.alpha
            return wanted
        self.alpha = None
        return strategy_times(self._strategy, situation)

    def _retune(self, situation: Situation, now: float, deadline: float) -> bool:
        """Return whether the time sufficed."""
        if self._time_budget <= 0:
            return False
        if not self._samples or not situation.ready.any() or (situation.state == ABANDONED).any():
            return True
        late = (situation.state == HAPPENED) & (situation.time > self._usually_by)
        if not late.any():
            return True
        self._usually_by[late] = np.inf
        prepared = self._prepared
        still_possible = np.where(situation.excess > ROUNDING, np.float32(NEVER_BROKEN), prepared.checks.gap)
        checks = prepared.checks._replace(gap=still_possible)
        futures = sample(self._timeline, situation, now, self._samples, self._rng)
        urgent, softness = np.flatnonzero(situation.ready), FINE_SOFTNESS * prepared.scale
        for draws in self._rng.random((ROUNDS, TRIALS, DRAWS_PER_TRIAL)):
            if perf_counter() > deadline:
                return False
            tune(
                prepared.layout, checks, self._strategy, futures, urgent, prepared.scale, softness, EVIDENCE, draws, 0.0
            )
        return True
