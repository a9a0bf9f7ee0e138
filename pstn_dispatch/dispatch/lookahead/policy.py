"""Follow the plan's strategy, and adapt it when the run differs from the futures that it was tuned on."""

from __future__ import annotations

import math
import warnings
from time import perf_counter

import numpy as np

from pstn_dispatch.dispatch.beliefs import Beliefs
from pstn_dispatch.dispatch.lookahead.foresight import checks_in_force, compile_foresight, foresee
from pstn_dispatch.dispatch.lookahead.preparation import FINE_SOFTNESS, groundwork, prepare
from pstn_dispatch.dispatch.lookahead.proposals import DRAWS_PER_TRIAL
from pstn_dispatch.dispatch.lookahead.sampling import sample
from pstn_dispatch.dispatch.lookahead.scoring import new_score
from pstn_dispatch.dispatch.lookahead.strategy import copy_of, strategy_times
from pstn_dispatch.dispatch.lookahead.tuning import tune
from pstn_dispatch.dispatch.policies import Drea, DynamicControl, Policy
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.solve.controllability import has_bounded_durations, is_dynamically_controllable
from pstn_dispatch.solve.futures import stratified
from pstn_dispatch.solve.graph import ROUNDING
from pstn_dispatch.solve.jit import COMPILED, Floats, numba_install_command
from pstn_dispatch.solve.per_plan import once_per_plan
from pstn_dispatch.solve.situation import ABANDONED, HAPPENED

DEFAULT_SAMPLES = 512
LARGEST_RETUNED_PLAN = 400  # events; beyond it, each constraint breaks in too few samples to learn from
ROUNDS, TRIALS = 2, 75  # the clock is read between rounds
EVIDENCE = 1.0


def lookahead_policy(plan: Plan, seed: int, time_budget: float | None, samples: int | None, queued: bool) -> Policy:
    controllable = _is_controllable(plan)
    if controllable and not (queued and COMPILED):
        return DynamicControl(plan)  # it never fails, which no sampling can match
    if not COMPILED:
        message = f"lookahead needs numba, so DREA decides instead. To get it: {numba_install_command()}"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
        return Drea(plan)
    return Lookahead(plan, seed, time_budget, samples, queued, DynamicControl(plan) if controllable else None)


class Lookahead(Policy):
    """Waiting rules, tuned on sampled futures.

    `samples` is the futures for a retuning, and one that overruns `time_budget` is DREA's.
    A `sure` policy is followed instead, for as long as the plan runs as it would alone.
    """

    listens = True

    def __init__(
        self, plan: Plan, seed: int, time_budget: float | None, samples: int | None, queued: bool, sure: Policy | None
    ) -> None:
        prepared = prepare(plan, queued)
        compile_foresight(plan)
        self._plan, self._sure = plan, sure
        self._strategy = copy_of(prepared.strategy)
        self._drea = Drea(plan)
        self._rng = np.random.default_rng(seed % 2**64)
        self._time_budget = math.inf if time_budget is None else time_budget
        by_default = DEFAULT_SAMPLES if len(plan.events) <= LARGEST_RETUNED_PLAN else 0
        self._samples = by_default if samples is None else samples
        self._usually_by = prepared.usually_by.copy()
        self._adapted: Floats | None = None
        self._adapted_at = -math.inf
        self._follows_drea = self._time_budget <= 0

    @property
    def uses_timer(self) -> bool:
        return self._follows_drea

    def wanted_times(self, beliefs: Beliefs, now: float, news: bool) -> Floats:
        if self._time_budget > 0 and beliefs.off_plan:
            self._follows_drea, self.alpha = False, None
            return self._adapt(beliefs, now, news)
        if news and not self._sure:
            self._follows_drea = not self._retune(beliefs, now, perf_counter() + self._time_budget)
        if other := self._sure or (self._drea if self._follows_drea else None):
            wanted = other.wanted_times(beliefs, now, news)
            self.alpha = other.alpha
            return wanted
        self.alpha = None
        return strategy_times(self._strategy, beliefs.facts)

    def _adapt(self, beliefs: Beliefs, now: float, news: bool) -> Floats:
        """Think again at each piece of news, and before any event goes."""
        last = self._adapted
        if last is None or news or (now > self._adapted_at and (last[beliefs.facts.ready] <= now + ROUNDING).any()):
            last = foresee(self._plan, self._strategy, beliefs.at(now), adapt=True, wanted=last).wanted
            self._adapted, self._adapted_at = last, now
        return last

    def _retune(self, beliefs: Beliefs, now: float, deadline: float) -> bool:
        """Return whether the time sufficed."""
        facts = beliefs.facts
        if self._time_budget <= 0:
            return False
        if not self._samples or not facts.ready.any() or (facts.state == ABANDONED).any():
            return True
        late = (facts.state == HAPPENED) & (facts.time > self._usually_by)
        if not late.any():
            return True
        self._usually_by[late] = np.inf
        ground = groundwork(self._plan)
        checks = checks_in_force(ground.checks, beliefs.timeline, facts)
        futures = sample(beliefs.timeline, facts, now, stratified(self._rng, len(facts.began), self._samples))
        score, urgent = (
            new_score(checks, futures, FINE_SOFTNESS * ground.scale, ground.haste),
            np.flatnonzero(facts.ready),
        )
        for draws in self._rng.random((ROUNDS, TRIALS, DRAWS_PER_TRIAL)):
            if perf_counter() > deadline:
                return False
            tune(ground.layout, checks, self._strategy, futures, score, urgent, ground.scale, EVIDENCE, draws)
        return True


@once_per_plan
def _is_controllable(plan: Plan) -> bool:
    return has_bounded_durations(plan) and is_dynamically_controllable(plan)
