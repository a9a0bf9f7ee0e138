"""What has happened so far, and what the plan allows from here on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pstn_dispatch.solve.graph import NONE, ROUNDING, pull_back, push_forward, raise_to_least
from pstn_dispatch.solve.jit import Flags, Floats, Ints, kernel
from pstn_dispatch.solve.network import Timeline
from pstn_dispatch.solve.quantiles import LONGEST, SHORTEST

PENDING, HAPPENED, ABANDONED = range(3)


class Situation(NamedTuple):
    """The facts, and then what `assess` derives from them.

    Past events leave the graph and become the bounds `lower` and `upper` of their neighbours,
    so no kernel pays for the past or for the origin's many edges.
    """

    state: Ints  # by event
    time: Floats  # by event, once it has happened
    began: Floats  # by task: when its current attempt began; NaN unless it is underway
    held: Flags  # by event: it waits for a robot or a station
    not_before: Floats  # by event: 0, except where a policy supposes how long it will be held

    gap: Floats  # the Timeline's, with edges that touch the past switched off
    lower: Floats
    upper: Floats
    earliest: Floats
    latest: Floats
    ready: Flags  # a decided event that need not wait for any task's end, nor for one that is held
    excess: Floats  # by requirement edge: by how much it is, or will be, missed


def at_origin(timeline: Timeline) -> Situation:
    events = len(timeline.task_ending)
    state = np.full(events, PENDING)
    state[0] = HAPPENED
    began = np.where(timeline.start == 0, 0.0, np.nan)
    return from_facts(timeline, state, np.zeros(events), began, np.zeros(events, dtype=bool))


def from_facts(timeline: Timeline, state: Ints, time: Floats, began: Floats, held: Flags) -> Situation:
    """A situation that is yet to be assessed."""
    not_before, lower, upper, earliest, latest = np.zeros((5, len(state)))
    ready, excess, gap = np.zeros(len(state), dtype=bool), np.zeros(timeline.required), timeline.gap.copy()
    return Situation(state, time, began, held, not_before, gap, lower, upper, earliest, latest, ready, excess)


@kernel
def assess(timeline: Timeline, situation: Situation, now: float, tolerance: float) -> tuple[bool, bool]:
    """Fill in the derived arrays. Return whether any event is ready, and whether any requirement is lost.

    The plan is consistent, so a new conflict must end at a bound that the past has set.
    Such a bound is dropped, and the rest of the plan stays in force.
    """
    parent = _apply_lower_bounds(timeline, situation, now)
    for event in range(len(parent)):
        situation.earliest[event], situation.upper[event] = situation.lower[event], np.inf
    raise_to_least(timeline.graph, situation.gap, situation.earliest, situation.upper, parent)
    _apply_upper_bounds(timeline, situation, tolerance)
    _apply_longest_durations(timeline, situation, now, tolerance, parent)
    for event in range(len(parent)):
        situation.latest[event] = situation.upper[event]
    pull_back(timeline.graph, situation.gap, situation.latest)
    lost = False
    for excess in situation.excess:
        lost = lost or excess > tolerance
    return _mark_ready(timeline, situation), lost


@kernel
def _apply_lower_bounds(timeline: Timeline, situation: Situation, now: float) -> Ints:
    """Return the edge that set each lower bound."""
    tails, heads, state, time = timeline.graph.tail, timeline.graph.head, situation.state, situation.time
    lower, gap = situation.lower, situation.gap
    parent = np.full(len(state), NONE)
    for event in range(len(state)):
        lower[event] = time[event] if state[event] == HAPPENED else max(now, situation.not_before[event])
    for task in range(len(situation.began)):
        if not np.isnan(situation.began[task]):
            lower[timeline.end[task]] = max(now, situation.began[task] + timeline.durations.rows[task, SHORTEST])
    for edge in range(len(gap)):
        tail, head = tails[edge], heads[edge]
        gap[edge] = timeline.gap[edge] if state[tail] == PENDING and state[head] == PENDING else -np.inf
        sets_lower_bound = edge < timeline.required and state[tail] == HAPPENED and state[head] == PENDING
        if sets_lower_bound and time[tail] + timeline.gap[edge] > lower[head]:
            lower[head], parent[head] = time[tail] + timeline.gap[edge], edge
    return parent


@kernel
def _apply_upper_bounds(timeline: Timeline, situation: Situation, tolerance: float) -> None:
    state, earliest, upper, excess = situation.state, situation.earliest, situation.upper, situation.excess
    for edge in range(timeline.required):
        tail, head = timeline.graph.tail[edge], timeline.graph.head[edge]
        excess[edge] = 0.0
        if state[head] == HAPPENED and state[tail] != ABANDONED:
            allowed = situation.time[head] - timeline.gap[edge]
            excess[edge] = earliest[tail] - allowed
            if state[tail] == PENDING and excess[edge] <= tolerance:
                upper[tail] = min(upper[tail], max(allowed, earliest[tail]))


@kernel
def _apply_longest_durations(
    timeline: Timeline, situation: Situation, now: float, tolerance: float, parent: Ints
) -> None:
    """A task underway ends within its range, unless it has outlasted that already."""
    for task in range(len(situation.began)):
        end, last = timeline.end[task], situation.began[task] + timeline.durations.rows[task, LONGEST]
        if not now <= last < np.inf:
            continue
        if situation.earliest[end] <= last + tolerance:
            situation.upper[end] = min(situation.upper[end], max(last, situation.earliest[end]))
            continue
        edge = parent[end]
        while edge >= timeline.required:
            edge = parent[timeline.graph.tail[edge]]
        if edge != NONE:
            situation.excess[edge] = max(situation.excess[edge], situation.earliest[end] - last)


@kernel
def _mark_ready(timeline: Timeline, situation: Situation) -> bool:
    state, ready = situation.state, situation.ready
    awaited = np.empty(len(state), dtype=np.bool_)
    for event in range(len(state)):
        awaited[event] = state[event] == PENDING and (timeline.task_ending[event] != NONE or situation.held[event])
    lead = lead_over(timeline, situation.gap, awaited)
    first, any_ready = NONE, False
    for event in range(len(state)):
        open_choice = state[event] == PENDING and not awaited[event]
        ready[event] = open_choice and lead[event] < -ROUNDING
        any_ready = any_ready or ready[event]
        if open_choice and (first == NONE or situation.earliest[event] < situation.earliest[first]):
            first = event
    if any_ready or first == NONE or situation.held.any() or not np.isnan(situation.began).all():
        return any_ready
    ready[first] = True  # a task that must take no time waits for its own end
    return True


@kernel
def lead_over(timeline: Timeline, gap: Floats, sources: Flags) -> Floats:
    """How long each event must come after the sources. At zero or more, it is ordered after one of them."""
    lead = np.empty(len(sources))
    for event in range(len(sources)):
        lead[event] = 0.0 if sources[event] else -np.inf
    ordering = gap.copy()
    for task in range(len(timeline.end)):
        if timeline.durations.rows[task, LONGEST] == 0:  # even then, its end does not precede its start
            ordering[timeline.required + 2 * task + 1] = -np.inf
    push_forward(timeline.graph, ordering, lead)
    return lead
