"""What to tell a user beside the figures."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence

from pstn_dispatch.evaluate.budget import LISTENING_POLICIES
from pstn_dispatch.evaluate.rates import Z_95, Rate, pooled
from pstn_dispatch.evaluate.station_use import has_turns
from pstn_dispatch.plan.model import Plan

TURNS_ARE_IGNORED = (
    "The paper's measures ignore turns at stations, as if no robot ever had to queue: the schedules of srea, sc and "
    "dc, the guarantee, controllability, flexibility and the clairvoyant ceiling. The policies' runs do queue."
)


def lookahead_does_better(drea: Rate, lookahead: Rate) -> bool:
    """Whether lookahead's lead is more than noise. Runs on shared draws only make this test cautious."""
    if_equal = pooled([drea, lookahead]).success
    variance = if_equal * (1 - if_equal) * (1 / drea.runs + 1 / lookahead.runs)
    return lookahead.success - drea.success > Z_95 * math.sqrt(variance)


def caveats(plans: Sequence[Plan], policies: Collection[str], *, progress: bool = False) -> list[str]:
    """What the figures for these plans leave out, as sentences."""
    found = []
    if any(map(has_turns, plans)):
        found.append(TURNS_ARE_IGNORED)
    if progress and not any(task.goal for plan in plans for task in plan.tasks):
        found.append("No task has a goal, so none reports its progress.")
    elif progress and not any(policy in policies for policy in LISTENING_POLICIES):
        found.append(f"Only {' and '.join(LISTENING_POLICIES)} act on progress reports.")
    return found
