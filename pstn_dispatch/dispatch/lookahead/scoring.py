"""What a change to a strategy is worth on a fixed set of futures.

Missing by `v` seconds is worth `1 / (1 + v / softness)^2`. That tends to plain success as the
softness falls, but has a slope where success has none. A future gets that worth once for all
its misses together, and a share of it for each requirement alone. So where success is out of
reach, it still pays to keep as many requirements as possible.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pstn_dispatch.dispatch.lookahead.layout import NEVER_BROKEN, Checks, Layout, Singles
from pstn_dispatch.dispatch.lookahead.strategy import Futures, Strategy, Walk, play_event, walk_dependents
from pstn_dispatch.solve.jit import Floats, Ints, kernel, vector_kernel

ZERO = np.float32(0)
EACH_REQUIREMENT = np.float32(0.1)  # what keeping one is worth, where keeping all is worth 1


class Score(NamedTuple):
    """The futures as played so far, and space for trying one change."""

    softness: np.float32
    haste: Singles  # by event: the price of a second's delay
    row: Ints  # by event: its row of the futures' times
    trial_row: Ints
    missed: Singles  # by future: seconds, over all checks
    trial_missed: Singles
    gain: Singles  # by future
    checked: Ints  # by check: the stamp of the last trial that revised it
    stamp: Ints  # one number, which grows with each walk and each trial
    walk: Walk


def new_score(checks: Checks, futures: Futures, softness: float, haste: Singles) -> Score:
    events = len(futures.is_open)
    missed, trial_missed, gain = np.zeros((3, futures.times.shape[1]), dtype=np.float32)
    checked, stamp = np.zeros(len(checks.gap), dtype=np.int64), np.zeros(1, dtype=np.int64)
    walk = Walk(*np.zeros((4, events), dtype=np.int64))
    rows = np.arange(events), np.arange(events)
    return Score(np.float32(softness), haste, *rows, missed, trial_missed, gain, checked, stamp, walk)


@kernel
def play_all(layout: Layout, checks: Checks, strategy: Strategy, futures: Futures, score: Score) -> Floats:
    """Play every open event, and add up the misses. Return a running sum of the attention that each check deserves."""
    for event in dependents_of(layout, strategy, futures, score, 0)[-2::-1]:
        play_event(layout, strategy, futures, score.row, event)
    return _total_misses(checks, futures.times, score)


@kernel
def dependents_of(layout: Layout, strategy: Strategy, futures: Futures, score: Score, event: int) -> Ints:
    """`event` and the open events that depend on it, last ones first. `score.walk.visited` marks them."""
    score.stamp[0] += 1
    return score.walk.order[: walk_dependents(layout, strategy, futures.is_open, event, score.stamp[0], score.walk)]


@kernel
def try_change(
    layout: Layout, checks: Checks, strategy: Strategy, futures: Futures, score: Score, changed: Ints, affected: Ints
) -> tuple[float, float, Ints]:
    """Replay after the `changed` events' rules have changed. Follow it with `settle`.

    Return the total gain, its standard error if the change were really no better, and the events that moved.
    """
    moved = _replay(layout, strategy, futures, score, changed, affected)
    _revise_misses(checks, futures.times, score, moved)
    gain, noise = _compare(score)
    return gain - _price_of_delay(futures.times, score, moved), noise, moved


@kernel
def settle(score: Score, moved: Ints, keep: bool) -> None:
    for event in moved:
        score.row[event] = score.trial_row[event] = score.trial_row[event] if keep else score.row[event]
    for i in range(len(score.missed) if keep else 0):
        score.missed[i] = score.trial_missed[i]


def misses(checks: Checks, futures: Futures, score: Score) -> Singles:
    """In seconds: a row for each requirement that can break, and a column for each future."""
    times, live = futures.times[score.row], checks.gap > NEVER_BROKEN / 2
    return np.maximum(ZERO, times[checks.tail[live]] + checks.gap[live, None] - times[checks.head[live]])


def total_worth(checks: Checks, futures: Futures, score: Score) -> float:
    """The futures' mean worth, less the price of their times."""
    times, each = futures.times[score.row], misses(checks, futures, score)
    together, alone = ((score.softness / (score.softness + seconds)) ** 2 for seconds in (score.missed, each))
    return float(np.mean(together + EACH_REQUIREMENT * alone.sum(axis=0) - score.haste @ times, dtype=float))


@vector_kernel
def _total_misses(checks: Checks, times: Singles, score: Score) -> Floats:
    missed, softness = score.missed, score.softness
    running_blame, total = np.zeros(len(checks.gap)), 0.0
    for i in range(len(missed)):
        missed[i] = ZERO
    for check in range(len(checks.gap)):
        tail, head, gap, blame = score.row[checks.tail[check]], score.row[checks.head[check]], checks.gap[check], ZERO
        if gap > NEVER_BROKEN / 2:
            for i in range(len(missed)):
                miss = max(ZERO, times[tail, i] + gap - times[head, i])
                missed[i] += miss
                blame += min(miss, softness)
        total += math.sqrt(blame)
        running_blame[check] = total
    return running_blame


@vector_kernel
def _replay(layout: Layout, strategy: Strategy, futures: Futures, score: Score, changed: Ints, affected: Ints) -> Ints:
    """Play the affected events into their spare rows. Return those that moved in some future."""
    times, row, trial_row = futures.times, score.row, score.trial_row
    start, followers = layout.followers
    moved, count, events = np.empty(len(affected), dtype=np.int64), 0, len(row)
    stale = np.zeros(events, dtype=np.bool_)
    for event in changed:
        stale[event] = True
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
def _revise_misses(checks: Checks, times: Singles, score: Score, moved: Ints) -> None:
    """Fill in `trial_missed`, and in `gain` what the requirements gain one by one."""
    revised, gain, softness = score.trial_missed, score.gain, score.softness
    score.stamp[0] += 1
    for i in range(len(revised)):
        revised[i], gain[i] = score.missed[i], ZERO
    for event in moved:
        for slot in range(checks.touching.start[event], checks.touching.start[event + 1]):
            check = checks.touching.items[slot]
            if score.checked[check] == score.stamp[0]:
                continue
            score.checked[check], gap = score.stamp[0], checks.gap[check]
            tail, head = score.row[checks.tail[check]], score.row[checks.head[check]]
            new_tail, new_head = score.trial_row[checks.tail[check]], score.trial_row[checks.head[check]]
            for i in range(len(revised)):
                before = max(ZERO, times[tail, i] + gap - times[head, i])
                after = max(ZERO, times[new_tail, i] + gap - times[new_head, i])
                revised[i] = max(ZERO, revised[i] + (after - before))
                gain[i] += EACH_REQUIREMENT * _worth_gained(before, after, softness)


@vector_kernel
def _worth_gained(missed_before: np.float32, missed_after: np.float32, softness: np.float32) -> np.float32:
    before, after = softness / (softness + missed_before), softness / (softness + missed_after)
    return (after - before) * (after + before)


@vector_kernel
def _price_of_delay(times: Singles, score: Score, moved: Ints) -> float:
    price = ZERO
    for event in moved:
        old, new, delay = score.row[event], score.trial_row[event], ZERO
        for i in range(times.shape[1]):
            delay += times[new, i] - times[old, i]
        price += score.haste[event] * delay
    return float(price)


@vector_kernel
def _compare(score: Score) -> tuple[float, float]:
    missed, revised, alone, softness = score.missed, score.trial_missed, score.gain, score.softness
    gain = squares = ZERO
    for i in range(len(missed)):
        difference = _worth_gained(missed[i], revised[i], softness) + alone[i]
        gain += difference
        squares += difference * difference
    return float(gain), math.sqrt(squares)
