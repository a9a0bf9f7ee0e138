"""The other ways to time one event, beside its rules, and the choice among them.

No option sees the future: each is a fixed time, or a moment at which news will come.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pstn_dispatch.dispatch.lookahead.layout import Checks, Layout, Singles
from pstn_dispatch.dispatch.lookahead.scoring import Score, dependents_of, settle, try_change
from pstn_dispatch.dispatch.lookahead.strategy import WAITS, Futures, Strategy
from pstn_dispatch.solve.graph import NONE
from pstn_dispatch.solve.jit import Flags, Floats, Ints, kernel

SHARES = np.linspace(0.0, 1.0, 13) ** 2  # of a span of time; finest at its beginning, which is what is decided now
NUDGES = np.array([-4, -2.5, -1.5, -1, -0.5, 0.5, 1, 1.5, 2.5, 4])  # standard deviations
REPORTS_AHEAD, LEAST_STRIDE = 3, 0.15


class Options(NamedTuple):
    """A row for each option."""

    hold: Singles  # until when the event is held back, in each future
    review_at: Floats  # when to think again, if no news comes first
    overrules: Flags
    nudge: Floats  # seconds that are added to the event's waits


def holds(first: float, last: float, news: Singles, *, overrule: bool) -> Options:
    """Hold until a time from `first` to `last`, or for ever, but only until `news` comes."""
    times = np.append(first + SHARES * max(0.0, last - first), np.inf)
    hold = np.minimum(times.astype(np.float32)[:, None], news)
    return Options(hold, times, np.full(len(times), overrule), np.zeros(len(times)))


def nudges(scale: float, count: int) -> Options:
    rows = len(NUDGES)
    return Options(np.zeros((rows, count), dtype=np.float32), np.zeros(rows), np.zeros(rows, bool), scale * NUDGES)


def coming_reports(now: float, end: Singles, stride: float, noise: Floats) -> Options:
    """Hold until one of a robot's next reports, each `stride` of the way that it has left.

    The stretches of a drive are taken to be independent, so the share of the time that one takes
    has a beta distribution. `noise` is standard normal, and stands in for that.
    """
    left = end - now
    spread = float(left.var()) / (float(left.mean()) ** 2 + float(left.var()) + 1e-9)
    way = np.minimum(1.0, max(stride, LEAST_STRIDE) * np.arange(1, REPORTS_AHEAD + 1))[:, None]
    hold = (now + left * np.clip(way + noise * np.sqrt(way * (1 - way) * spread), 0.0, 1.0)).astype(np.float32)
    return Options(hold, hold.mean(axis=1, dtype=float), np.ones(len(hold), bool), np.zeros(len(hold)))


def joined(lists: list[Options]) -> Options:
    return lists[0] if len(lists) == 1 else Options(*map(np.concatenate, zip(*lists, strict=True)))


@kernel
def choose(
    layout: Layout,
    checks: Checks,
    strategy: Strategy,
    futures: Futures,
    score: Score,
    events: Ints,
    options: Options,
    evidence: float,
) -> int:
    """Give all of `events` the best option, and return its number; or NONE, if none beats how they stand.

    To beat it, an option must gain `evidence` standard errors.
    """
    affected = dependents_of(layout, strategy, futures, score, events[0] if len(events) == 1 else 0)
    gaps, overruled = strategy.gap[events], futures.overruled[events]
    former_holds = futures.delays[futures.hold_row[events]]
    best, best_merit = NONE, 0.0
    for turn in range(len(options.nudge) + 1):
        final = turn == len(options.nudge)
        option = best if final else turn
        for position, event in enumerate(events):
            futures.overruled[event] = overruled[position] or (option != NONE and options.overrules[option])
            for slot in range(WAITS):
                nudge = 0.0 if option == NONE else options.nudge[option]
                strategy.gap[event, slot] = max(0.0, gaps[position, slot] + nudge)
            hold, former, added = futures.delays[futures.hold_row[event]], former_holds[position], options.hold[option]
            for i in range(len(hold)):
                hold[i] = former[i] if option == NONE else max(former[i], added[i])
        gain, noise, moved = try_change(layout, checks, strategy, futures, score, events, affected)
        settle(score, moved, final)
        if not final and gain - evidence * noise > best_merit:
            best, best_merit = option, gain - evidence * noise
    return best
