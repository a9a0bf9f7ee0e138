"""When a simulated robot reports its progress."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pstn_dispatch.dispatch.execution import STRETCHES, split_into_stretches
from pstn_dispatch.plan.durations import Duration

SLOWING = 1.2  # a stalled robot reports ever less often, or a fast clock would have to stop without end


class Report(NamedTuple):
    time: float
    share: float


NO_REPORT = Report(math.inf, 0.0)


def drive_reports(
    duration: Duration, began: float, seconds: float, stalls_after: float, random: np.random.Generator
) -> Iterator[Report]:
    """Each tenth of a drive that takes `seconds`, as `simulate` draws them. Once it stalls, the share stays."""
    share = 0.0
    for stretch, elapsed in enumerate(split_into_stretches(duration, seconds, random), 1):
        if elapsed <= stalls_after:
            yield Report(began + elapsed, share := stretch / STRETCHES)
    time, gap = began + stalls_after, max(1.0, seconds / STRETCHES)
    while time < math.inf:
        time, gap = time + gap, gap * SLOWING
        yield Report(time, share)
