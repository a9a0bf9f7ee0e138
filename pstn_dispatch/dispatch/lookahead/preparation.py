"""Find a plan's strategy. This depends on the plan alone, so it is done once, before the origin."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pstn_dispatch.dispatch.lookahead.layout import Checks, Layout, lay_out
from pstn_dispatch.dispatch.lookahead.proposals import DRAWS_PER_TRIAL
from pstn_dispatch.dispatch.lookahead.strategy import Futures, Strategy, no_rules
from pstn_dispatch.dispatch.lookahead.tuning import tune
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.solve.futures import stratified, to_durations
from pstn_dispatch.solve.graph import NONE
from pstn_dispatch.solve.jit import Floats
from pstn_dispatch.solve.network import Timeline, network_of
from pstn_dispatch.solve.per_plan import once_per_plan
from pstn_dispatch.solve.situation import PENDING, Situation
from pstn_dispatch.solve.srea import opening_situation

# Softness is in units of the durations' mean standard deviation.
OPENING_SOFTNESS = (1.0, 3.0, 0.3)  # one restart for each, on small plans
ROUGH_ROUNDS, ROUGH_FUTURES, ROUGH_SOFTNESS, ROUGH_EVIDENCE = 8, 512, 0.2, 0.5
FINE_ROUNDS, FINE_FUTURES, FINE_SOFTNESS, FINE_EVIDENCE = 3, 4096, 0.07, 1.0
TRIALS_PER_EVENT = 20  # in each round, for each decided event
FEWEST_TRIALS, MOST_TRIALS = 400, 40_000  # in each round
MOST_TIMES = 2**23  # events times futures, which bounds the memory
HASTE = 0.001  # the success that is worth having every event one standard deviation sooner
SMALL_PLAN = 100  # events
USUAL_SHARE = 0.95
NO_EVENTS = np.zeros(0, dtype=np.int64)


@dataclass(frozen=True)
class Prepared:
    layout: Layout
    checks: Checks
    strategy: Strategy
    scale: float  # seconds: how much a typical duration varies
    usually_by: Floats  # by event: the time that few of the strategy's futures exceed


def sample(timeline: Timeline, situation: Situation, now: float, count: int, rng: np.random.Generator) -> Futures:
    """Futures that agree with all that has happened, and with how long the tasks underway have run."""
    underway = ~np.isnan(situation.began)
    durations = stratified(rng, len(underway), count)
    to_durations(timeline.durations, np.where(underway, np.maximum(0.0, now - situation.began), 0.0), durations)
    events = len(situation.state)
    times = np.empty((2 * events, count), dtype=np.float32)
    times[:events] = situation.time[:, None]
    times[timeline.end[underway]] = situation.began[underway, None] + durations[underway]
    is_open = situation.state == PENDING
    is_open[timeline.end[underway]] = False
    return Futures(durations.astype(np.float32), times, is_open, np.float32(now))


@once_per_plan
def prepare(plan: Plan) -> Prepared:
    """Anneal from early execution. Each round has fresh futures, so no round's luck is learnt for long."""
    timeline, opening = network_of(plan).timeline, opening_situation(plan)
    layout, checks = lay_out(plan)
    events = len(timeline.task_ending)
    trials = min(MOST_TRIALS, max(FEWEST_TRIALS, TRIALS_PER_EVENT * int(np.sum(timeline.task_ending == NONE))))
    rng = np.random.default_rng(0)

    def fresh(count: int) -> Futures:
        return sample(timeline, opening, 0.0, min(count, max(256, MOST_TIMES // events)), rng)

    spreads = fresh(ROUGH_FUTURES).durations.std(axis=1, dtype=float)
    scale = max(1e-3, float(spreads.sum()) / max(1, int(np.sum(spreads > 1e-6))))

    def improve(strategy: Strategy, futures: Futures, softness: float, evidence: float, trials: int) -> float:
        draws = rng.random((trials, DRAWS_PER_TRIAL))
        return tune(
            layout,
            checks,
            strategy,
            futures,
            NO_EVENTS,
            scale,
            softness * scale,
            evidence,
            draws,
            HASTE / (scale * events),
        )

    candidates = []
    for opening_softness in OPENING_SOFTNESS if events <= SMALL_PLAN else OPENING_SOFTNESS[:1]:
        candidates.append(no_rules(events))
        for softness in np.geomspace(opening_softness, ROUGH_SOFTNESS, ROUGH_ROUNDS).tolist():
            improve(candidates[-1], fresh(ROUGH_FUTURES), softness, ROUGH_EVIDENCE, trials)
    held_out = fresh(FINE_FUTURES)
    strategy = max(candidates, key=lambda candidate: improve(candidate, held_out, FINE_SOFTNESS, 0.0, 0))
    for _ in range(FINE_ROUNDS):
        improve(strategy, fresh(FINE_FUTURES), FINE_SOFTNESS, FINE_EVIDENCE, trials)
    improve(strategy, held_out, FINE_SOFTNESS, 0.0, 0)
    usually_by = np.quantile(held_out.times[:events], USUAL_SHARE, axis=1).astype(np.float64) + FINE_SOFTNESS * scale
    return Prepared(layout, checks, strategy, scale, usually_by)
