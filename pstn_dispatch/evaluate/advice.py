"""When to recommend one policy over another."""

from __future__ import annotations

import math

from pstn_dispatch.evaluate.simulation import Z_95, Rate


def lookahead_does_better(drea: Rate, lookahead: Rate) -> bool:
    """Whether lookahead's lead is more than noise. Runs on shared draws only make this test cautious."""
    variance = sum(rate.success * (1 - rate.success) / rate.runs for rate in (drea, lookahead))
    return lookahead.success - drea.success > Z_95 * math.sqrt(variance)
