"""Ways in which a drive can spend its time, each with the reports that a robot would send.

The whole duration is drawn first, so all shapes meet the same durations.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from world import DRIVES, Reports, Truth, as_planned

from pstn_dispatch import Task

REPORT_PERIOD = 2.0
STRETCHES = 20
NOISE, LOSS = 0.1, 0.2

Floats = NDArray[np.float64]
Shape = Callable[[Task, float, Floats, np.random.Generator], Floats]  # the share of the way at each time


def stretches(task: Task, seconds: float, times: Floats, rng: np.random.Generator) -> Floats:
    """Each twentieth of the way has luck of its own."""
    low, median, high = task.duration.quantile([0.16, 0.5, 0.84])
    passed = np.cumsum([0, *rng.gamma((2 * median / (high - low)) ** 2 / STRETCHES, size=STRETCHES)])
    return np.interp(times, seconds * passed / passed[-1], np.linspace(0, 1, STRETCHES + 1))


def steady(task: Task, seconds: float, times: Floats, rng: np.random.Generator) -> Floats:
    """Slow or fast throughout."""
    return times / seconds


def blockage(task: Task, seconds: float, times: Floats, rng: np.random.Generator) -> Floats:
    """Full speed, but for one standstill that takes all the spare time."""
    driving, where = min(seconds, float(task.duration.quantile(0.02))), rng.random()
    return np.interp(times, [0, where * driving, seconds - (1 - where) * driving, seconds], [0, where, where, 1])


def noisy(task: Task, seconds: float, times: Floats, rng: np.random.Generator) -> Floats:
    """Stretches, but each report is off by a tenth of the way, and one in five is lost."""
    shares = np.clip(stretches(task, seconds, times, rng) + rng.normal(0, NOISE, len(times)), 0, 1)
    return np.where(rng.random(len(times)) < LOSS, np.nan, shares)


def detour(task: Task, seconds: float, times: Floats, rng: np.random.Generator) -> Floats:
    """Stretches, but measured along the straight line, which the first fifth of the way does not shorten."""
    return np.clip((stretches(task, seconds, times, rng) - 0.2) / 0.8, 0, 1)


def cut_off(task: Task, seconds: float, times: Floats, rng: np.random.Generator) -> Floats:
    """Stretches, but the reports stop for good at some moment."""
    shares = stretches(task, seconds, times, rng)
    return np.where(times > rng.random() * seconds, np.nan, shares)


SHAPES = {shape.__name__: shape for shape in (stretches, steady, blockage, noisy, detour, cut_off)}


def reporting(shape: Shape, durations: Truth = as_planned) -> Truth:
    def truth(task: Task, rng: np.random.Generator) -> tuple[float, Reports]:
        seconds, _ = durations(task, rng)
        if task.duration_name not in DRIVES:
            return seconds, ()
        times = np.arange(REPORT_PERIOD, seconds, REPORT_PERIOD)
        shares = shape(task, seconds, times, rng)
        return seconds, zip(times[~np.isnan(shares)].tolist(), shares[~np.isnan(shares)].tolist(), strict=True)

    return truth
