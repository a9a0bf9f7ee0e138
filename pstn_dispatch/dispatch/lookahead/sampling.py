"""Futures that agree with all that has happened, and with how long the tasks underway have run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from pstn_dispatch.dispatch.lookahead.strategy import Futures
from pstn_dispatch.solve.futures import time_elapsed, to_durations
from pstn_dispatch.solve.graph import NONE
from pstn_dispatch.solve.jit import Floats
from pstn_dispatch.solve.network import Timeline
from pstn_dispatch.solve.situation import PENDING, Situation


def sample(
    timeline: Timeline,
    situation: Situation,
    now: float,
    draws: Floats,
    gates: Mapping[int, Floats] | None = None,
    holdable: Sequence[int] = (),
) -> Futures:
    """`draws` has a row of probabilities for each task, and a column for each future.

    `gates` has samples of when some events are let go. The `holdable` events get a row for a hold.
    """
    gates, underway = gates or {}, ~np.isnan(situation.began)
    durations, count, events = draws.copy(), draws.shape[1], len(situation.state)
    to_durations(timeline.durations, time_elapsed(timeline, situation.state, situation.began, now), durations)
    times = np.empty((2 * events, count), dtype=np.float32)
    times[:events] = situation.time[:, None]
    times[timeline.end[underway]] = situation.began[underway, None] + durations[underway]
    is_open = situation.state == PENDING
    is_open[timeline.end[underway]] = False
    delays = np.zeros((len(gates) + len(holdable), count), dtype=np.float32)
    gate_row, hold_row = np.full((2, events), NONE)
    for row, (event, samples) in enumerate(gates.items()):
        gate_row[event], delays[row] = row, samples[:count]
    hold_row[list(holdable)] = np.arange(len(gates), len(delays))
    overruled = np.zeros(events, dtype=bool)
    return Futures(durations.astype(np.float32), times, is_open, np.float32(now), delays, gate_row, hold_row, overruled)
