"""Percentiles that predict the next duration, from sorted samples and no assumed shape.

A new draw passes the i-th longest of n samples with the chance i / (n + 1), whatever their distribution. Only the tails
beyond the shortest and the longest sample need a model. `benchmarks/fit_calibration.py` measures how well it holds.
"""

from __future__ import annotations

import math

import numpy as np

from pstn_dispatch.plan.durations import Floats, Percentiles
from pstn_dispatch.plan.limits import MAX_SECONDS

LEVELS = (0, 0.1, 1, 2.5, *range(5, 95, 5), 92.5, 95, 97.5, 99, 99.5, 99.9, 99.99)
_RAREST = 1e-4  # the chance that stands in for level 0
_BODY_ENDS = 0.05  # outliers stay out of the percentiles from 5 to 95
_FEWEST_FOR_OUTLIERS = 5
_SAMPLES_PER_OUTLIER = 14  # any more of them are a second kind of drive
# A tail is a power law. Its steepness comes from the two outermost samples, as only they show a rare kind of delay,
# less what the next ten explain by ordinary spread. The weights were tuned on benchmarks/duration_families.py.
_OUTERMOST_WEIGHT, _SPREAD_WEIGHT = 3.75, 0.21
_STEEPEST, _STEEPEST_FAR_OUT = 1.2, 0.5
_AT_FIRST = 0.5  # the share of its steepness with which a tail leaves the outermost sample
_FAR_OUT = math.log(3.3)  # that many times rarer than the outermost sample


def predictive_percentiles(samples: Floats) -> Percentiles:
    """From sorted samples that are not all equal."""
    logarithms = _logarithms(samples)
    chances = np.maximum(np.array(LEVELS) / 100, _RAREST)
    lower = -_upper_quantiles(-logarithms[::-1], chances[chances < 0.5])
    upper = _upper_quantiles(logarithms, 1 - chances[chances >= 0.5])
    seconds = np.minimum(np.exp(np.maximum.accumulate(np.concatenate([lower, upper]))), MAX_SECONDS / 2)
    spread = seconds[LEVELS.index(75)] - seconds[LEVELS.index(25)]
    spread = max(spread if spread > 1e-6 else samples[-1] - samples[0], 1e-6)
    decimals = min(2 - math.floor(math.log10(min(spread, max(seconds[LEVELS.index(10)], spread / 100)))), 6)
    rounded = [round(float(value), decimals) for value in seconds]
    rounded[-1] = max(rounded[-1], round(rounded[-2] + 10.0**-decimals, decimals))  # so that it keeps a tail
    return Percentiles(LEVELS, tuple(rounded))


def count_outliers(samples: Floats) -> tuple[int, int]:
    """How many of the shortest and of the longest sorted samples stand far apart from the rest."""
    logarithms = _logarithms(samples)
    return _high_outliers(-logarithms[::-1]), _high_outliers(logarithms)


def _logarithms(samples: Floats) -> Floats:
    return np.asarray(np.log(np.maximum(samples, 1e-9)))


def _high_outliers(logarithms: Floats) -> int:
    """Those past a gap that at least doubles the duration, and is twice as wide as the middle 80% of the rest."""
    count = len(logarithms)
    if count < _FEWEST_FOR_OUTLIERS:
        return 0
    most = max(1, count // _SAMPLES_PER_OUTLIER)
    width = logarithms[-1 - max(most, count // 10)] - logarithms[max(most, count // 10)]
    gaps = np.diff(logarithms[-most - 1 :])
    wide = np.flatnonzero(gaps >= max(math.log(2), 2 * width))
    return most - int(wide[0]) if len(wide) else 0


def _upper_quantiles(logarithms: Floats, chances: Floats) -> Floats:
    """The values that a new draw passes with these chances."""
    passed = np.arange(len(logarithms), 0, -1) / (len(logarithms) + 1)
    quantiles = _along(logarithms, passed, chances)
    if outliers := _high_outliers(logarithms):
        body = _along(logarithms[:-outliers], passed[:-outliers], chances)
        quantiles = np.where(chances > _BODY_ENDS - 1e-9, np.minimum(body, quantiles), quantiles)
    return quantiles


def _along(logarithms: Floats, passed: Floats, chances: Floats) -> Floats:
    """Between the samples, and past the last along its tail."""
    rarity = np.maximum(np.log(passed[-1] / chances), 0.0)
    near, steepness = np.minimum(rarity, _FAR_OUT), _steepness(logarithms)
    # It bends upwards, because doubt about its steepness counts for more the further out it is.
    tail = near * steepness * (_AT_FIRST + (1 - _AT_FIRST) * near / _FAR_OUT) + (rarity - near) * min(
        steepness, _STEEPEST_FAR_OUT
    )
    return np.asarray(np.interp(-np.log(chances), -np.log(passed), logarithms) + tail)


def _steepness(logarithms: Floats) -> float:
    outermost = _mean_excess(logarithms, 2)
    estimate = _OUTERMOST_WEIGHT * outermost - _SPREAD_WEIGHT * _mean_excess(logarithms, 12)
    # A coarse clock makes the outermost samples equal, which must not cut the tail off.
    least = max(outermost / 2, float(logarithms[-1] - logarithms[(len(logarithms) + 7) // 10]) / 50)
    return min(max(estimate, least), _STEEPEST)


def _mean_excess(logarithms: Floats, top: int) -> float:
    """Hill's estimator: how far the `top` greatest lie above the next, on average."""
    top = min(top, len(logarithms) - 1)
    return float(logarithms[-top:].mean() - logarithms[-top - 1])
