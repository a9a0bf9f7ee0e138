"""Notices that the recent drives of a route take another time than the earlier ones."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pstn_dispatch.plan.durations import Floats

_FEWEST_ON_A_SIDE = 5
_LEAST_CHANGE = {0.5: 1.1, 0.9: 1.25}  # by quantile; a smaller one is not worth a warning, however sure


@dataclass(frozen=True)
class Drift:
    """The last `recent` samples against those before them, in seconds."""

    recent: int
    median_before: float
    median_since: float
    p90_before: float
    p90_since: float


def find_drift(seconds: Sequence[float]) -> Drift | None:
    """From samples, oldest first: the split with the greatest rank-sum statistic, if chance cannot explain it."""
    count = len(seconds)
    _, which, ties = np.unique(seconds, return_inverse=True, return_counts=True)
    if count < 2 * _FEWEST_ON_A_SIDE or len(ties) == 1:
        return None
    ranks = (np.cumsum(ties) - (ties - 1) / 2)[which]
    splits = np.arange(_FEWEST_ON_A_SIDE, count - _FEWEST_ON_A_SIDE + 1)
    scores = _scores(ranks, splits) / ranks.std(ddof=1)
    if scores.max() < 2.6 + 0.2 * math.log(count):  # more samples offer more splits to be lucky with
        return None
    # Ranks show that there is a change. Among the splits that they support, the values tell better where.
    splits = splits[scores >= 0.9 * scores.max()]
    split = int(splits[_scores(np.log(np.maximum(seconds, 1e-3)), splits).argmax()])
    before, since = (np.quantile(part, list(_LEAST_CHANGE)) for part in (seconds[:split], seconds[split:]))
    if np.all(np.maximum(before, since) <= np.minimum(before, since) * np.array(list(_LEAST_CHANGE.values()))):
        return None
    return Drift(count - split, float(before[0]), float(since[0]), float(before[1]), float(since[1]))


def _scores(values: Floats, splits: NDArray[np.int_]) -> Floats:
    """How far the means before and after each split differ, scaled so that chance gives all splits the same spread."""
    sums = np.cumsum(values - values.mean())[splits - 1]
    return np.asarray(np.abs(sums) / np.sqrt(splits * (len(values) - splits) / len(values)))
