"""Hill-climb a strategy on a fixed set of futures."""

from __future__ import annotations

import numpy as np

from pstn_dispatch.dispatch.lookahead.layout import Checks, Layout
from pstn_dispatch.dispatch.lookahead.proposals import choose_slot, propose_rule
from pstn_dispatch.dispatch.lookahead.scoring import Score, dependents_of, play_all, settle, try_change
from pstn_dispatch.dispatch.lookahead.strategy import Futures, Strategy
from pstn_dispatch.solve.graph import NONE
from pstn_dispatch.solve.jit import Floats, Ints, kernel


@kernel
def tune(
    layout: Layout,
    checks: Checks,
    strategy: Strategy,
    futures: Futures,
    score: Score,
    urgent: Ints,
    scale: float,
    evidence: float,
    draws: Floats,
) -> None:
    """Try a change for each row of `draws`.

    A change is kept if it gains `evidence` standard errors, which keeps luck from passing for skill.
    """
    running_blame = play_all(layout, checks, strategy, futures, score)
    visited = score.walk.visited
    for trial in range(len(draws) if len(running_blame) and running_blame[-1] > 0 else 0):
        event, slot = choose_slot(checks, running_blame, urgent, draws[trial])
        if event == NONE or not futures.is_open[event]:
            continue
        after, until, gap = propose_rule(layout, strategy, futures.times, score.row, event, slot, scale, draws[trial])
        affected = dependents_of(layout, strategy, futures, score, event)
        if (after != NONE and visited[after] == visited[event]) or (until != NONE and visited[until] == visited[event]):
            continue  # it would wait for itself
        former = strategy.after[event, slot], strategy.until[event, slot], strategy.gap[event, slot]
        strategy.after[event, slot], strategy.until[event, slot], strategy.gap[event, slot] = after, until, gap
        gain, noise, moved = try_change(layout, checks, strategy, futures, score, np.full(1, event), affected)
        keep = gain >= 0 if after == NONE else gain > evidence * noise  # of two equals, the simpler
        settle(score, moved, keep)
        if not keep:
            strategy.after[event, slot], strategy.until[event, slot], strategy.gap[event, slot] = former
