"""Random changes to a strategy, aimed at where it fails."""

from __future__ import annotations

import numpy as np

from pstn_dispatch.dispatch.lookahead.layout import Checks, Layout, Lists, Singles
from pstn_dispatch.dispatch.lookahead.strategy import LIMIT, WAITS, Strategy
from pstn_dispatch.solve.graph import NONE
from pstn_dispatch.solve.jit import Floats, Ints, kernel

# A trial uses one uniform draw for each of these.
URGENT, CHECK, REMEDY, SLOT, MOVE, SIZE, SIGN, ANCHOR, FORM, FUTURE = range(10)
DRAWS_PER_TRIAL = 10


@kernel
def _pick(lists: Lists, index: int, position: float) -> int:
    count = lists.start[index + 1] - lists.start[index]
    return int(lists.items[lists.start[index] + int(count * position)]) if count else NONE


@kernel
def choose_slot(checks: Checks, running_blame: Floats, urgent: Ints, draws: Floats) -> tuple[int, int]:
    """An event, or NONE, and one of its slots: an urgent event, or one near a requirement that often breaks."""
    slot = LIMIT if draws[SLOT] > 0.9 else min(WAITS - 1, int(draws[SLOT] / 0.9 * WAITS))
    if len(urgent) and draws[URGENT] < 0.6:
        return int(urgent[int(draws[REMEDY] * len(urgent))]), slot
    check = min(len(running_blame) - 1, int(np.searchsorted(running_blame, draws[CHECK] * running_blame[-1])))
    return _pick(checks.remedies, check, draws[REMEDY] ** 2), slot


@kernel
def propose_rule(
    layout: Layout, strategy: Strategy, times: Singles, row: Ints, event: int, slot: int, scale: float, draws: Floats
) -> tuple[int, int, float]:
    """A new (after, until, gap) for the slot: its rule nudged, dropped, or replaced."""
    step = scale * 10 ** (0.3 - 1.7 * draws[SIZE]) * (1 if draws[SIGN] < 0.5 else -1)
    if strategy.after[event, slot] != NONE and draws[MOVE] < 0.6:
        return strategy.after[event, slot], strategy.until[event, slot], max(0.0, strategy.gap[event, slot] + step)
    after, until = _pick(layout.neighbours, event, draws[ANCHOR] ** 1.5), NONE
    if after == NONE or (strategy.after[event, slot] != NONE and draws[MOVE] < 0.7):
        return NONE, NONE, 0.0
    if draws[FORM] < 0.2:
        after = 0
    elif draws[FORM] > 0.5 and slot != LIMIT and layout.task_ending[after] != NONE:
        after, until = layout.task_start[layout.task_ending[after]], after
    # Start from the gap that one future has now, so that the new rule matters in some and not in all.
    future = int(draws[FUTURE] * times.shape[1])
    gap = times[row[event], future] - times[row[after], future]
    return after, until, max(0.0, gap + (step if slot == LIMIT else 2 * abs(step)))
