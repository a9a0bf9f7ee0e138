"""How the rest of a plan will go, by playing a strategy on sampled futures from where it stands."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from pstn_dispatch.dispatch.beliefs import FUTURES, Belief
from pstn_dispatch.dispatch.lookahead import options
from pstn_dispatch.dispatch.lookahead.layout import NEVER_BROKEN, Checks, Singles
from pstn_dispatch.dispatch.lookahead.preparation import NO_EVENTS, Groundwork, groundwork
from pstn_dispatch.dispatch.lookahead.proposals import DRAWS_PER_TRIAL
from pstn_dispatch.dispatch.lookahead.sampling import sample
from pstn_dispatch.dispatch.lookahead.scoring import new_score, play_all
from pstn_dispatch.dispatch.lookahead.strategy import WAITS, Strategy, copy_of, no_rules, strategy_times
from pstn_dispatch.dispatch.lookahead.tuning import tune
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.solve.futures import stratified
from pstn_dispatch.solve.graph import NONE, ROUNDING
from pstn_dispatch.solve.jit import Floats
from pstn_dispatch.solve.network import Timeline, network_of
from pstn_dispatch.solve.per_plan import once_per_plan
from pstn_dispatch.solve.situation import ABANDONED, PENDING, Situation
from pstn_dispatch.solve.srea import opening_situation

SOFTNESS = 0.15  # standard deviations
MOST_TIMES, FEWEST_FUTURES = 2**17, 128  # events times futures, which bounds the time that a decision takes
EVIDENCE = 0.5
MOST_ADAPTED = 16  # events at a time, beside those that are due
PARTNERS = 2  # tasks underway, whose news an event may wait for
SINGLE_PRECISION = 1e-3  # seconds


class Prospect(NamedTuple):
    times: Singles  # a row for each event, and a column for each future
    chance: float  # of keeping every requirement that is not lost yet
    wanted: Floats  # by event: when to execute it or think again


def checks_in_force(checks: Checks, timeline: Timeline, facts: Situation) -> Checks:
    """With the timeline's own gaps, and without the requirements that are lost or given up."""
    gone = facts.state == ABANDONED
    moot = (checks.gap <= NEVER_BROKEN) | (facts.excess > ROUNDING) | gone[checks.tail] | gone[checks.head]
    return checks._replace(gap=np.where(moot, NEVER_BROKEN, timeline.gap[: timeline.required]).astype(np.float32))


def foresee(plan: Plan, strategy: Strategy, belief: Belief, *, adapt: bool, wanted: Floats | None = None) -> Prospect:
    """With `adapt`, the next events are timed anew for what is believed. `wanted` is the last such answer."""
    facts, now = belief.facts, belief.now
    ruled = strategy_times(strategy, facts)
    wanted = ruled if wanted is None else np.where(wanted > now + ROUNDING, wanted, ruled)
    events = _to_adapt(belief, wanted) if adapt else []
    rollout = _Rollout(groundwork(plan), copy_of(strategy), belief, _draws(plan), events)
    reviews = rollout.adapt(events)
    if reviews:
        ruled = strategy_times(rollout.strategy, facts)
    for event in events:
        wanted[event] = max(reviews.get(event, 0.0), 0.0 if rollout.futures.overruled[event] else ruled[event])
    chance = np.count_nonzero(rollout.score.missed <= max(belief.tolerance, SINGLE_PRECISION)) / len(rollout.noise)
    return Prospect(rollout.futures.times[rollout.score.row], chance, wanted)


@once_per_plan
def compile_foresight(plan: Plan) -> None:
    """Call once each kernel that a run may come to need, so that none compiles in mid-plan."""
    ground, strategy = groundwork(plan), no_rules(len(plan.events))
    draws = np.full((len(plan.tasks), 1), 0.5)
    futures = sample(network_of(plan).timeline, opening_situation(plan), 0.0, draws, None, [1])
    arguments = (ground.layout, ground.checks, strategy, futures, new_score(ground.checks, futures, 1.0, ground.haste))
    play_all(*arguments)
    tune(*arguments, NO_EVENTS, 1.0, 0.0, np.zeros((0, DRAWS_PER_TRIAL)))
    options.choose(*arguments, np.array([1]), options.nudges(1.0, 1), 0.0)


@once_per_plan
def _draws(plan: Plan) -> Floats:
    """A row for each task, and one more. Each decision meets the same luck, so none is swayed by a new draw."""
    count = min(FUTURES, max(FEWEST_FUTURES, MOST_TIMES // len(plan.events)))
    draws = stratified(np.random.default_rng(1), len(plan.tasks) + 1, count)
    draws[-1] = ndtri(draws[-1])
    return draws


def _to_adapt(belief: Belief, wanted: Floats) -> list[int]:
    """The last first, so that no event waits for what a later one can wait for just as well."""
    facts = belief.facts
    decided = np.flatnonzero((facts.state == PENDING) & (belief.timeline.task_ending == NONE))
    if len(decided) > MOST_ADAPTED:
        urgency = np.where(facts.ready, np.minimum(wanted, 1e30), np.inf)[decided]
        count = max(MOST_ADAPTED, int(np.sum(urgency <= belief.now + ROUNDING)))
        decided = np.sort(decided[np.argsort(urgency, kind="stable")[:count]])
    return decided[::-1].tolist()


class _Rollout:
    """One set of futures, on which events are given better options one after another."""

    def __init__(
        self, ground: Groundwork, strategy: Strategy, belief: Belief, draws: Floats, events: list[int]
    ) -> None:
        self._ground, self.strategy, self._belief, self.noise = ground, strategy, belief, draws[-1]
        self._checks = checks_in_force(ground.checks, belief.timeline, belief.facts)
        situation = belief.facts._replace(began=belief.began)
        self.futures = sample(belief.timeline, situation, belief.now, draws[:-1], belief.gates, events)
        self.score = new_score(self._checks, self.futures, SOFTNESS * ground.scale, ground.haste)
        play_all(ground.layout, self._checks, strategy, self.futures, self.score)
        self._gates_open = self.futures.delays[: len(belief.gates)].max(axis=0, initial=belief.now)
        self._last_gate = float(self._gates_open.mean() + 2 * self._gates_open.std())

    def adapt(self, events: list[int]) -> dict[int, float]:
        """Return, for each event that took an option, when to think about it again."""
        reviews: dict[int, float] = {}
        for event in events:
            if offered := self._options_for(event):
                self._choose([event], options.joined(offered), reviews)
        ready = [event for event in events if self._belief.facts.ready[event]]
        if self._belief.gates and len(ready) > 1:  # robots that meet each other can only wait together
            together = options.holds(self._belief.now, self._last_gate, self._gates_open, overrule=False)
            self._choose(ready, together, reviews)
        return reviews

    def _choose(self, events: list[int], offered: options.Options, reviews: dict[int, float]) -> None:
        layout, chosen = self._ground.layout, np.array(events)
        best = options.choose(layout, self._checks, self.strategy, self.futures, self.score, chosen, offered, EVIDENCE)
        for event in events if best != NONE else ():
            reviews[event] = max(reviews.get(event, 0.0), float(offered.review_at[best]))

    def _options_for(self, event: int) -> list[options.Options]:
        belief, scale, offered = self._belief, self._ground.scale, []
        has_waits = (self.strategy.after[event, :WAITS] != NONE).any()
        if belief.gates and (soonest := float(self._times(event).min())) < self._last_gate:
            offered.append(options.holds(soonest, self._last_gate, self._gates_open, overrule=False))
        if has_waits and belief.revised:
            offered.append(options.nudges(scale, len(self.noise)))
        if not belief.facts.ready[event] or not (has_waits or self.score.missed.any()):
            return offered
        for task in self._partners(event):
            end = self._times(int(belief.timeline.end[task]))
            offered.append(options.holds(belief.now, float(end.mean()) + scale, end, overrule=True))
            if task in belief.strides:
                offered.append(options.coming_reports(belief.now, end, belief.strides[task], self.noise))
        return offered

    def _partners(self, event: int) -> list[int]:
        """The nearest tasks that are underway."""
        start, neighbours = self._ground.layout.neighbours
        tasks = self._belief.timeline.task_ending[neighbours[start[event] : start[event + 1]]]
        tasks = tasks[tasks != NONE]
        return tasks[~np.isnan(self._belief.began[tasks])][:PARTNERS].tolist()

    def _times(self, event: int) -> Singles:
        return self.futures.times[self.score.row[event]]
