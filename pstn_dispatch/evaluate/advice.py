"""When to recommend one policy over another."""

from __future__ import annotations

import math

from pstn_dispatch.evaluate.simulation import Z_95, Rate, pooled


def lookahead_does_better(drea: Rate, lookahead: Rate) -> bool:
    """Whether lookahead's lead is more than noise. Runs on shared draws only make this test cautious."""
    if_equal = pooled([drea, lookahead]).success
    variance = if_equal * (1 - if_equal) * (1 / drea.runs + 1 / lookahead.runs)
    return lookahead.success - drea.success > Z_95 * math.sqrt(variance)
