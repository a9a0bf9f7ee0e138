"""Find a plan's strategy. This depends on the plan alone, so it is done once, before the origin."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from pstn_dispatch.dispatch.lookahead.layout import Checks, Layout, Singles, has_breakable_requirements, lay_out
from pstn_dispatch.dispatch.lookahead.proposals import DRAWS_PER_TRIAL
from pstn_dispatch.dispatch.lookahead.sampling import sample
from pstn_dispatch.dispatch.lookahead.scoring import Score, misses, new_score, total_worth
from pstn_dispatch.dispatch.lookahead.strategy import Futures, Strategy, copy_of, no_rules
from pstn_dispatch.dispatch.lookahead.tuning import tune
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.solve.futures import stratified
from pstn_dispatch.solve.graph import NONE
from pstn_dispatch.solve.jit import Floats
from pstn_dispatch.solve.network import network_of
from pstn_dispatch.solve.per_plan import once_per_plan
from pstn_dispatch.solve.srea import opening_situation

# Softness is in units of the durations' mean standard deviation.
OPENING_SOFTNESS = (1.0, 3.0, 0.3)  # one restart for each, on small plans
FAR_MISS = 8.0
ROUGH_ROUNDS, ROUGH_FUTURES, ROUGH_SOFTNESS, ROUGH_EVIDENCE = 8, 512, 0.2, 0.5
FINE_ROUNDS, FINE_FUTURES, FINE_SOFTNESS, FINE_EVIDENCE = 3, 4096, 0.07, 1.0
TRIALS_PER_EVENT = 20  # in each round, for each decided event
FEWEST_TRIALS, MOST_TRIALS = 400, 40_000  # in each round
MOST_TIMES = 2**23  # events times futures, which bounds the memory
# The success that is worth having one standard deviation sooner: every robot's finish, and every event.
HASTE_TO_FINISH, HASTE = 0.01, 0.001
LONGEST_WAIT = 25  # the plan's length counts as this many standard deviations at most, so that waiting always pays
SMALL_PLAN = 100  # events
USUAL_SHARE = 0.95
LATE_SHARE, LATE_BY = 0.25, 2.0  # of a queued plan's futures, this share begins some standard deviations late
NO_EVENTS = np.zeros(0, dtype=np.int64)


@dataclass(frozen=True)
class Groundwork:
    """What any strategy for a plan is played and scored with."""

    layout: Layout
    checks: Checks
    scale: float  # seconds: how much a typical duration varies
    haste: Singles
    haste_to_finish: float  # the price of the whole plan's finishing a second later


@dataclass(frozen=True)
class Prepared:
    strategy: Strategy
    usually_by: Floats  # by event: the time that few of the strategy's futures exceed


@once_per_plan
def groundwork(plan: Plan) -> Groundwork:
    network = network_of(plan)
    draws = stratified(np.random.default_rng(0), len(plan.tasks), ROUGH_FUTURES)
    durations = sample(network.timeline, opening_situation(plan), 0.0, draws).durations
    spreads, work = durations.std(axis=1, dtype=float), defaultdict[str, float](float)
    scale = max(1e-3, float(spreads.sum()) / max(1, int(np.sum(spreads > 1e-6))))
    for task, mean in zip(plan.tasks, durations.mean(axis=1).tolist(), strict=True):
        work[task.robot] += mean
    length = max(max(work.values(), default=0.0), float(opening_situation(plan).earliest.max()))
    unit = max(scale, length / LONGEST_WAIT)
    haste = np.full(len(network.events), HASTE / len(network.events))
    for tasks in plan.robots.values():
        haste[network.index[tasks[-1].end]] += HASTE_TO_FINISH / len(plan.robots)
    return Groundwork(*lay_out(plan), scale, (haste / unit).astype(np.float32), HASTE_TO_FINISH / unit)


def prepare(plan: Plan, queued: bool = False) -> Prepared:
    """A `queued` plan may begin late, as it shares robots or stations, so its rules lean less on the origin."""
    return _prepare_queued(plan) if queued else _prepare_alone(plan)


@once_per_plan
def _prepare_alone(plan: Plan) -> Prepared:
    return _anneal(plan, 0.0)


@once_per_plan
def _prepare_queued(plan: Plan) -> Prepared:
    return _anneal(plan, LATE_SHARE)


def _anneal(plan: Plan, late_share: float) -> Prepared:
    """Climb from early execution. Each round has fresh futures, so no round's luck is learnt for long."""
    network, opening, ground = network_of(plan), opening_situation(plan), groundwork(plan)
    timeline, checks, events = network.timeline, ground.checks, len(network.events)
    trials = min(MOST_TRIALS, max(FEWEST_TRIALS, TRIALS_PER_EVENT * int(np.sum(timeline.task_ending == NONE))))
    firsts = [network.index[tasks[0].start] for tasks in plan.robots.values()] if late_share else []
    rng = np.random.default_rng(0)

    def fresh(count: int) -> Futures:
        count = min(count, max(256, MOST_TIMES // events))
        late_by = rng.exponential(LATE_BY * ground.scale, count) * (rng.random(count) < late_share)
        return sample(timeline, opening, 0.0, stratified(rng, len(plan.tasks), count), dict.fromkeys(firsts, late_by))

    def improve(strategy: Strategy, futures: Futures, softness: float, evidence: float, trials: int) -> Score:
        score = new_score(checks, futures, softness * ground.scale, ground.haste)
        draws = rng.random((trials, DRAWS_PER_TRIAL))
        step = ground.scale * max(1.0, softness / max(OPENING_SOFTNESS))
        tune(ground.layout, checks, strategy, futures, score, NO_EVENTS, step, evidence, draws)
        return score

    if not has_breakable_requirements(plan):
        return Prepared(no_rules(events), np.full(events, np.inf))
    # A miss of very many standard deviations has no slope either, until the softness is of its own size.
    coarse, futures = no_rules(events), fresh(ROUGH_FUTURES)
    softness = (
        float(misses(checks, futures, improve(coarse, futures, 1.0, 0.0, 0)).mean(axis=1).max(initial=0)) / ground.scale
    )
    while softness > FAR_MISS:
        improve(coarse, futures, softness, ROUGH_EVIDENCE, trials)
        softness /= 3
    restarts = []
    for opening_softness in OPENING_SOFTNESS if events <= SMALL_PLAN else OPENING_SOFTNESS[:1]:
        restarts.append(copy_of(coarse))
        for softness in np.geomspace(opening_softness, ROUGH_SOFTNESS, ROUGH_ROUNDS).tolist():
            improve(restarts[-1], fresh(ROUGH_FUTURES), softness, ROUGH_EVIDENCE, trials)
    held_out = fresh(FINE_FUTURES)
    strategy = max(
        restarts, key=lambda one: total_worth(checks, held_out, improve(one, held_out, FINE_SOFTNESS, 0.0, 0))
    )
    for _ in range(FINE_ROUNDS):
        improve(strategy, fresh(FINE_FUTURES), FINE_SOFTNESS, FINE_EVIDENCE, trials)
    improve(strategy, held_out, FINE_SOFTNESS, 0.0, 0)
    usual = np.quantile(held_out.times[:events], USUAL_SHARE, axis=1).astype(np.float64)
    return Prepared(strategy, usual + FINE_SOFTNESS * ground.scale)
