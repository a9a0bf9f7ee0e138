"""Hill-climb a strategy on a fixed set of futures.

A future that misses its constraints by `v` seconds in all is worth `1 / (1 + v / softness)^2`.
That tends to plain success as the softness falls, but has a slope where success has none.
"""

from __future__ import annotations

import math

import numpy as np

from pstn_dispatch.dispatch.lookahead.layout import NEVER_BROKEN, Checks, Layout, Singles
from pstn_dispatch.dispatch.lookahead.proposals import choose_slot, propose_rule
from pstn_dispatch.dispatch.lookahead.strategy import Futures, Strategy, Walk, play_event, walk_dependents
from pstn_dispatch.solve.graph import NONE
from pstn_dispatch.solve.jit import Floats, Ints, kernel, vector_kernel

ZERO, ONE = np.float32(0), np.float32(1)


@kernel
def tune(
    layout: Layout,
    checks: Checks,
    strategy: Strategy,
    futures: Futures,
    urgent: Ints,
    scale: float,
    softness: float,
    evidence: float,
    draws: Floats,
    haste: float,
) -> float:
    """Try a change for each row of `draws`, and return the futures' mean worth afterwards.

    A change is kept if it gains `evidence` standard errors, which keeps luck from passing for skill.
    Each second by which it delays an event costs it `haste`, so that waits are no longer than they need be.
    """
    events, count = len(futures.is_open), futures.times.shape[1]
    scratch = np.zeros((4, events), dtype=np.int64)
    walk = Walk(scratch[0], scratch[1], scratch[2], scratch[3])
    row, trial_row, checked = np.arange(events), np.arange(events), np.zeros(len(checks.gap), dtype=np.int64)
    for position in range(walk_dependents(layout, strategy, futures.is_open, 0, 1, walk) - 2, -1, -1):
        play_event(layout, strategy, futures, row, walk.order[position])
    missed, trial_missed = np.zeros(count, dtype=np.float32), np.zeros(count, dtype=np.float32)
    running_blame = _total_misses(checks, futures.times, np.float32(softness), missed)
    for trial in range(len(draws) if len(running_blame) and running_blame[-1] > 0 else 0):
        event, slot = choose_slot(checks, running_blame, urgent, draws[trial])
        if event == NONE or not futures.is_open[event]:
            continue
        after, until, gap = propose_rule(layout, strategy, futures.times, row, event, slot, scale, draws[trial])
        stamp = trial + 2
        affected = walk_dependents(layout, strategy, futures.is_open, event, stamp, walk)
        if (after != NONE and walk.visited[after] == stamp) or (until != NONE and walk.visited[until] == stamp):
            continue  # it would wait for itself
        former = strategy.after[event, slot], strategy.until[event, slot], strategy.gap[event, slot]
        strategy.after[event, slot], strategy.until[event, slot], strategy.gap[event, slot] = after, until, gap
        moved = _replay(layout, strategy, futures, row, trial_row, walk.order[:affected])
        _revise_misses(checks, futures.times, row, trial_row, moved, checked, stamp, missed, trial_missed)
        gain, noise = _compare(missed, trial_missed, np.float32(softness))
        gain -= haste * _total_delay(futures.times, row, trial_row, moved)
        keep = gain >= 0 if after == NONE else gain > evidence * noise  # of two equals, the simpler
        if keep:
            missed, trial_missed = trial_missed, missed
        else:
            strategy.after[event, slot], strategy.until[event, slot], strategy.gap[event, slot] = former
        for other in moved:
            row[other] = trial_row[other] = trial_row[other] if keep else row[other]
    worth = 0.0
    for seconds in missed:
        worth += 1 / (1 + float(seconds) / softness) ** 2
    return worth / count


@vector_kernel
def _total_misses(checks: Checks, times: Singles, softness: np.float32, missed: Singles) -> Floats:
    """Add up each future's misses. Return a running sum of how much attention each check deserves."""
    running_blame, total = np.zeros(len(checks.gap)), 0.0
    for check in range(len(checks.gap)):
        tail, head, gap, blame = checks.tail[check], checks.head[check], checks.gap[check], ZERO
        if gap > NEVER_BROKEN / 2:
            for i in range(len(missed)):
                miss = max(ZERO, times[tail, i] + gap - times[head, i])
                missed[i] += miss
                blame += min(miss, softness)
        total += math.sqrt(blame)
        running_blame[check] = total
    return running_blame


@vector_kernel
def _replay(layout: Layout, strategy: Strategy, futures: Futures, row: Ints, trial_row: Ints, affected: Ints) -> Ints:
    """Play the affected events into their spare rows. Return those that moved in some future."""
    times, events = futures.times, len(row)
    start, followers = layout.followers
    moved, count = np.empty(len(affected), dtype=np.int64), 0
    stale = np.zeros(events, dtype=np.bool_)
    stale[affected[-1]] = True
    for event in affected[::-1]:
        if not stale[event]:
            continue
        old, new = row[event], (row[event] + events) % (2 * events)
        trial_row[event] = new
        play_event(layout, strategy, futures, trial_row, event)
        shift = ZERO
        for i in range(times.shape[1]):
            shift += abs(times[new, i] - times[old, i])
        if shift == 0:
            trial_row[event] = old
            continue
        moved[count] = event
        count += 1
        for slot in range(start[event], start[event + 1]):
            stale[followers[slot]] = True
    return moved[:count]


@vector_kernel
def _revise_misses(
    checks: Checks,
    times: Singles,
    row: Ints,
    trial_row: Ints,
    moved: Ints,
    checked: Ints,
    stamp: int,
    missed: Singles,
    revised: Singles,
) -> None:
    for i in range(len(missed)):
        revised[i] = missed[i]
    for event in moved:
        for slot in range(checks.touching.start[event], checks.touching.start[event + 1]):
            check = checks.touching.items[slot]
            if checked[check] == stamp:
                continue
            checked[check], gap = stamp, checks.gap[check]
            tail, head = row[checks.tail[check]], row[checks.head[check]]
            new_tail, new_head = trial_row[checks.tail[check]], trial_row[checks.head[check]]
            for i in range(len(missed)):
                before = max(ZERO, times[tail, i] + gap - times[head, i])
                revised[i] = max(ZERO, revised[i] + (max(ZERO, times[new_tail, i] + gap - times[new_head, i]) - before))


@vector_kernel
def _total_delay(times: Singles, row: Ints, trial_row: Ints, moved: Ints) -> float:
    delay = ZERO
    for event in moved:
        old, new = row[event], trial_row[event]
        for i in range(times.shape[1]):
            delay += times[new, i] - times[old, i]
    return float(delay)


@vector_kernel
def _compare(missed: Singles, revised: Singles, softness: np.float32) -> tuple[float, float]:
    """The total gain in worth, and its standard error if the change were really no better."""
    gain = squares = ZERO
    for i in range(len(missed)):
        before, after = softness / (softness + missed[i]), softness / (softness + revised[i])
        difference = (after - before) * (after + before)
        gain += difference
        squares += difference * difference
    return float(gain), math.sqrt(squares)
