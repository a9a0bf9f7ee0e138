"""Quantiles of durations inside kernels, conditioned on the time already elapsed.

They are found from the upper tail, where a late task is, so that they stay precise there.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pstn_dispatch.plan.durations import Between, Duration, Empirical, LogNormal, Normal, Percentiles, Triangular
from pstn_dispatch.solve.graph import ROUNDING
from pstn_dispatch.solve.jit import Floats, kernel

NORMAL, LOGNORMAL, UNIFORM, BETWEEN, EMPIRICAL, TRIANGULAR, PERCENTILES = range(7)
KIND, FIRST, SECOND, SHORTEST, LONGEST = range(5)  # the columns of DurationTable.rows
OVERDUE_CHANCE = 1e-7  # a task that has outlasted this chance no longer follows its distribution
OVERDUE_SHARE = 0.1  # and is expected to need this share of the elapsed time again


class DurationTable(NamedTuple):
    """A row for each task. FIRST and SECOND are its parameters, or its slice of `samples`.

    The slice of a table of percentiles holds its seconds, and its hazards follow in a slice of the same length.
    """

    rows: Floats
    samples: Floats


def tabulate(durations: Sequence[Duration]) -> DurationTable:
    rows = []
    samples: list[float] = []
    slices: dict[int, tuple[int, int]] = {}  # tasks that share a duration share its samples
    for duration in durations:
        row: tuple[float, ...]
        if isinstance(duration, Normal):
            row = (NORMAL, duration.mean, duration.sd)
        elif isinstance(duration, LogNormal):
            row = (LOGNORMAL, duration.log_mean, duration.log_sd)
        elif isinstance(duration, Triangular) and duration.min < duration.max:
            row = (TRIANGULAR, duration.mode, duration.max - duration.min)
        elif isinstance(duration, Empirical):
            if id(duration) not in slices:
                slices[id(duration)] = (len(samples), len(samples) + len(duration.samples))
                samples += duration.samples
            row = (EMPIRICAL, *slices[id(duration)])
        elif isinstance(duration, Percentiles):
            if id(duration) not in slices:
                slices[id(duration)] = (len(samples), len(samples) + len(duration.seconds))
                samples += (*duration.seconds, *duration.hazards)
            row = (PERCENTILES, *slices[id(duration)])
        else:
            row = (BETWEEN if isinstance(duration, Between) else UNIFORM, *duration.support)
        rows.append((*row, *duration.support))
    return DurationTable(np.array(rows, dtype=float).reshape(-1, 5), np.array(samples, dtype=float))


@kernel
def chance_beyond(rows: Floats, samples: Floats, task: int, elapsed: float) -> float:
    """The chance that the task takes `elapsed` or more. For a normal, that is before its cut at zero."""
    kind, first, second = rows[task, KIND], rows[task, FIRST], rows[task, SECOND]
    if kind == NORMAL:
        return 0.5 * math.erfc((elapsed - first) / (second * math.sqrt(2.0)))
    if elapsed <= rows[task, SHORTEST] + ROUNDING:
        return 1.0
    if kind == LOGNORMAL:
        return 0.5 * math.erfc((math.log(elapsed) - first) / (second * math.sqrt(2.0)))
    if elapsed > rows[task, LONGEST] + ROUNDING:
        return 0.0
    if kind == EMPIRICAL:
        passed = np.searchsorted(samples[int(first) : int(second)], elapsed - ROUNDING)
        return float(1.0 - passed / (second - first))
    if kind == PERCENTILES:
        reached = min(elapsed - ROUNDING, rows[task, LONGEST])
        return math.exp(-along_line(samples, int(first), int(second), int(second - first), reached))
    if kind == TRIANGULAR:
        shortest, longest = rows[task, SHORTEST], rows[task, LONGEST]
        if elapsed >= longest:
            return OVERDUE_CHANCE
        if elapsed < first:
            return float(max(1.0 - (elapsed - shortest) ** 2 / (second * (first - shortest)), OVERDUE_CHANCE))
        return float(max((longest - elapsed) ** 2 / (second * (longest - first)), OVERDUE_CHANCE))
    return float(max((second - elapsed) / (second - first), OVERDUE_CHANCE))


@kernel
def quantile(rows: Floats, samples: Floats, task: int, p: float, elapsed: float, beyond: float) -> float:
    """The p-quantile of a duration known to reach `elapsed`, which has the chance `beyond`. 0 < p < 1."""
    if beyond < OVERDUE_CHANCE:
        return elapsed * (1.0 - OVERDUE_SHARE * math.log(1.0 - p))
    kind, first, second = rows[task, KIND], rows[task, FIRST], rows[task, SECOND]
    tail = (1.0 - p) * beyond
    if kind == NORMAL:
        seconds = first - second * normal_quantile(tail)
    elif kind == LOGNORMAL:
        seconds = math.exp(first - second * normal_quantile(tail))
    elif kind == EMPIRICAL:
        seconds = samples[max(int(first), int(second) - 1 - int(tail * (second - first)))]
    elif kind == PERCENTILES:
        seconds = along_line(samples, int(second), int(first), int(second - first), -math.log(tail))
    elif kind == TRIANGULAR:
        shortest, longest = rows[task, SHORTEST], rows[task, LONGEST]
        if tail * second <= longest - first:
            seconds = longest - math.sqrt(tail * second * (longest - first))
        else:
            seconds = shortest + math.sqrt((1.0 - tail) * second * (first - shortest))
    else:
        seconds = second - tail * (second - first)
    return float(max(seconds, elapsed))


@kernel
def along_line(values: Floats, xs: int, ys: int, count: int, x: float) -> float:
    """The height at `x` of a line through `count` points, prolonged at its end. `xs` and `ys` are where they begin."""
    low, high = 0, count - 1
    while high - low > 1:
        middle = (low + high) // 2
        if values[xs + middle] < x:
            low = middle
        else:
            high = middle
    width = values[xs + high] - values[xs + low]
    share = (x - values[xs + low]) / width if width > 0 else 0.0
    return float(values[ys + low] + share * (values[ys + high] - values[ys + low]))


@kernel
def normal_quantile(p: float) -> float:
    """Acklam's rational approximation, good to 1.2e-9. A cached kernel cannot call SciPy's."""
    if 0.02425 <= p <= 0.97575:
        q = p - 0.5
        r = q * q
        top = ((-39.69683028665376 * r + 220.9460984245205) * r - 275.9285104469687) * r + 138.357751867269
        top = (top * r - 30.66479806614716) * r + 2.506628277459239
        bottom = ((-54.47609879822406 * r + 161.5858368580409) * r - 155.6989798598866) * r + 66.80131188771972
        return top * q / ((bottom * r - 13.28068155288572) * r + 1.0)
    q = math.sqrt(-2.0 * math.log(max(min(p, 1.0 - p), 1e-300)))
    top = ((-0.007784894002430293 * q - 0.3223964580411365) * q - 2.400758277161838) * q - 2.549732539343734
    top = (top * q + 4.374664141464968) * q + 2.938163982698783
    bottom = ((0.007784695709041462 * q + 0.3224671290700398) * q + 2.445134137142996) * q + 3.754408661907416
    lower_tail = top / (bottom * q + 1.0)
    return lower_tail if p < 0.5 else -lower_tail
