"""A strategy: a few rules for each decided event, and how they play out in many futures at once.

A wait says "not until `gap` seconds from `after`, or until the task end `until` if that is sooner".
A limit says "but no later than `gap` seconds from `after`". Neither can see the future, so an
event's time is a plain max and min of earlier events' times, which vector instructions do well.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pstn_dispatch.dispatch.lookahead.layout import Layout, Singles
from pstn_dispatch.solve.graph import NONE
from pstn_dispatch.solve.jit import Flags, Floats, Ints, kernel, vector_kernel
from pstn_dispatch.solve.situation import HAPPENED, PENDING, Situation

WAITS = 3
LIMIT = WAITS  # the slot after the waits


class Strategy(NamedTuple):
    """A row for each event and a column for each slot. A slot is empty when its `after` is NONE."""

    after: Ints
    until: Ints
    gap: Singles


def no_rules(events: int) -> Strategy:
    """The strategy of early execution."""
    shape = (events, WAITS + 1)
    return Strategy(np.full(shape, NONE), np.full(shape, NONE), np.zeros(shape, dtype=np.float32))


def fixed_times(schedule: Floats) -> Strategy:
    """The strategy that wants each event at its time."""
    strategy = no_rules(len(schedule))
    strategy.after[1:, 0], strategy.gap[:, 0] = 0, schedule
    return strategy


def copy_of(strategy: Strategy) -> Strategy:
    return Strategy(strategy.after.copy(), strategy.until.copy(), strategy.gap.copy())


class Futures(NamedTuple):
    """A column for each sampled future."""

    durations: Singles  # a row for each task
    times: Singles  # two rows for each event: the one in use and a spare, for trying a change
    is_open: Flags  # by event: whether rules still decide it; the others' rows are filled in already
    now: np.float32
    delays: Singles  # the rows that the next two refer to
    gate_row: Ints  # by event: when its robots and stations let it go, or NONE
    hold_row: Ints  # by event: until when the policy holds it back, or NONE
    overruled: Flags  # by event: its hold takes the place of its rules


@kernel
def strategy_times(strategy: Strategy, situation: Situation) -> Floats:
    """When each event's rules let it go if nothing else happens; infinity if they wait for an event."""
    state, time = situation.state, situation.time
    wanted = np.zeros(len(state))
    for event in range(len(state)):
        for slot in range(WAITS + 1):
            after, until = strategy.after[event, slot], strategy.until[event, slot]
            if after == NONE or (until != NONE and state[until] != PENDING):
                continue
            if state[after] == HAPPENED:
                moment = time[after] + strategy.gap[event, slot]
                wanted[event] = min(wanted[event], moment) if slot == LIMIT else max(wanted[event], moment)
            elif state[after] == PENDING and slot != LIMIT:
                wanted[event] = np.inf
    return wanted


@vector_kernel
def play_event(layout: Layout, strategy: Strategy, futures: Futures, row: Ints, event: int) -> None:
    """Fill `event`'s row of times from the rows of the events that it depends on."""
    times, now, own = futures.times, futures.now, row[event]
    count, task = times.shape[1], layout.task_ending[event]
    if task != NONE:
        start = row[layout.task_start[task]]
        for i in range(count):
            times[own, i] = times[start, i] + futures.durations[task, i]
        return
    for i in range(count):
        times[own, i] = now
    for slot in range(WAITS + 1):
        if strategy.after[event, slot] == NONE or futures.overruled[event]:
            continue
        after, gap = row[strategy.after[event, slot]], strategy.gap[event, slot]
        if slot == LIMIT:
            for i in range(count):
                times[own, i] = max(now, min(times[own, i], times[after, i] + gap))
        elif strategy.until[event, slot] == NONE:
            for i in range(count):
                times[own, i] = max(times[own, i], times[after, i] + gap)
        else:
            until = row[strategy.until[event, slot]]
            for i in range(count):
                times[own, i] = max(times[own, i], min(times[until, i], times[after, i] + gap))
    _delay(times, own, futures.delays, futures.hold_row[event])
    for slot in range(layout.bounds.start[event], layout.bounds.start[event + 1]):
        after, gap = row[layout.bounds.items[slot]], layout.bound_gap[slot]
        if layout.bound_is_upper[slot]:
            for i in range(count):
                times[own, i] = max(now, min(times[own, i], times[after, i] + gap))
        else:
            for i in range(count):
                times[own, i] = max(times[own, i], times[after, i] + gap)
    _delay(times, own, futures.delays, futures.gate_row[event])


@vector_kernel
def _delay(times: Singles, own: int, delays: Singles, row: int) -> None:
    if row != NONE:
        for i in range(times.shape[1]):
            times[own, i] = max(times[own, i], delays[row, i])


class Walk(NamedTuple):
    """Scratch space for `walk_dependents`. Each array has an entry for each event."""

    visited: Ints  # the stamp of the last walk that reached it
    order: Ints
    path: Ints
    cursor: Ints


@kernel
def walk_dependents(layout: Layout, strategy: Strategy, is_open: Flags, first: int, stamp: int, walk: Walk) -> int:
    """Put `first` and the open events that depend on it in `walk.order`, last ones first; return how many."""
    visited, order, path, cursor = walk
    start, followers = layout.followers
    bound_start, bound_events = layout.bounds
    count, depth = 0, 0
    path[0], cursor[0], visited[first] = first, start[first], stamp
    while depth >= 0:
        event = path[depth]
        if cursor[depth] == start[event + 1]:
            order[count] = event
            count, depth = count + 1, depth - 1
            continue
        follower = followers[cursor[depth]]
        cursor[depth] += 1
        if visited[follower] == stamp or not is_open[follower]:
            continue
        depends = event == 0 or layout.task_ending[follower] != NONE
        for slot in range(WAITS + 1):
            depends |= (strategy.after[follower, slot] == event) | (strategy.until[follower, slot] == event)
        for slot in range(bound_start[follower], bound_start[follower + 1]):
            depends |= bound_events[slot] == event
        if depends:
            depth += 1
            path[depth], cursor[depth], visited[follower] = follower, start[follower], stamp
    return count
