"""What a robot's reports of its progress say about the time that its task has left."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pstn_dispatch.plan.durations import Duration, LogNormal

LASTING_PACE = 0.1  # the share of a duration's variance that is put down to a drive's being slow or fast throughout
# What a silence means: the chance, beforehand, that the reports have stopped rather than the robot.
AT_MILESTONES, UNKNOWN_RHYTHM, BY_THE_CLOCK = 0.001, 0.02, 0.5
EVEN = 0.1  # two steps that differ by less than this share are alike
FASTEST_PACE = 0.1  # of the usual time; a report of faster progress than this is absurd
LEAST_SHARE = 0.01
STILL_AFTER = 5.0  # seconds without progress, and at least as long as three such steps usually take


class Moments(NamedTuple):
    mean: float
    variance: float


@lru_cache(maxsize=4096)
def moments_of(duration: Duration) -> Moments:
    values = duration.quantile((np.arange(1000) + 0.5) / 1000)
    mean = max(float(values.mean()), 1e-3)
    return Moments(mean, max(float(values.var()), (0.01 * mean) ** 2))


class Drive:
    """One attempt at a task, as its robot reports it.

    The way is taken as many stretches with luck of their own, so the time left has the share of
    the mean and of the variance that the way left has.
    """

    def __init__(self, began: float, duration: Duration) -> None:
        self.share = 0.0  # of the way, smoothed once the reports have shown themselves noisy
        self.heard_at = self._began = self._moved_at = began
        self._usual = moments_of(duration)
        self._step = self._reported = self._furthest = self._doubt = self._noise = self._interval = 0.0
        self._reports_stop = UNKNOWN_RHYTHM

    def report(self, share: float, time: float) -> bool:
        """Return whether the report was of any use."""
        mean, variance = self._usual
        if not (0 <= share <= 1 and self.heard_at <= time < math.inf):
            return False
        if time - self._began < FASTEST_PACE * share * mean:
            return False
        if share < self._reported:
            self._noise += ((self._reported - share) ** 2 - self._noise) / 3
        # A Kalman filter. Until a report has gone backwards, it takes each at its word.
        advance = (time - self.heard_at) / mean
        self._doubt += advance * variance / mean**2
        gain = self._doubt / (self._doubt + self._noise) if self._noise else 1.0
        expected = self.share + advance
        self.share, self._doubt = min(1.0, expected + gain * (share - expected)), (1 - gain) * self._doubt
        self._note_rhythm(share - self._reported, time - self.heard_at)
        if share > self._reported:
            self._step = share - self._reported
        if share > self._furthest + 1e-3:
            self._furthest, self._moved_at = share, time
        self._reported, self.heard_at = share, time
        return True

    def _note_rhythm(self, step: float, interval: float) -> None:
        """A robot that reports at milestones is silent while it is slow. One that reports by the clock is not."""
        even_way = step > 0 and math.isclose(step, self._step, rel_tol=EVEN)
        even_time = math.isclose(interval, self._interval, rel_tol=EVEN)
        if interval > 0 and even_way != even_time:
            self._reports_stop = AT_MILESTONES if even_way else BY_THE_CLOCK
        self._interval = interval or self._interval

    @property
    def stride(self) -> float:
        """The share of the way left at which the next report is expected."""
        return min(1.0, max(self._step, LEAST_SHARE) / max(1 - self.share, LEAST_SHARE))

    @property
    def still_since(self) -> float | None:
        """Since when the reports have shown no progress, if that is long."""
        patience = max(STILL_AFTER, 3 * min(self._step, 0.1) * self._usual.mean)
        return self._moved_at if self.heard_at - self._moved_at > patience else None

    def time_left(self, now: float) -> LogNormal:
        """Silence since the last report means a slow stretch or lost reports. Each is weighed by its likelihood."""
        mean, variance = self._usual
        left, silence, stride = max(1 - self.share, LEAST_SHARE), max(0.0, now - self.heard_at), self.stride
        trust = LASTING_PACE / (LASTING_PACE * self.share + 1 - LASTING_PACE)
        pace = 1 + trust * min((self.heard_at - self._began) / mean - self.share, 2.0)
        whole = Moments(left * mean * pace, left * variance * pace**2 + self._doubt * mean**2)
        slow, stretch = _beyond(Moments(stride * whole.mean, stride * whole.variance), silence)
        if_slow = Moments(stretch.mean + (1 - stride) * whole.mean, stretch.variance + (1 - stride) * whole.variance)
        lost, if_lost = _beyond(whole, silence)
        weight = self._reports_stop * lost / (self._reports_stop * lost + (1 - self._reports_stop) * slow)
        expected = weight * if_lost.mean + (1 - weight) * if_slow.mean
        spread = weight * if_lost.variance + (1 - weight) * if_slow.variance
        return LogNormal(expected, math.sqrt(spread + weight * (1 - weight) * (if_lost.mean - if_slow.mean) ** 2))


def _beyond(duration: Moments, elapsed: float) -> tuple[float, Moments]:
    """The chance that a log-normal duration outlasts `elapsed`, and the moments of what is then left."""
    if elapsed <= 0:
        return 1.0, duration
    sd = math.sqrt(math.log1p(duration.variance / duration.mean**2))
    z = math.log(elapsed / duration.mean) / sd + sd / 2
    chance, first, second = (math.erfc((z - power * sd) / math.sqrt(2)) / 2 for power in range(3))
    if chance < 1e-9:
        return 1e-9, Moments(elapsed / 10, (elapsed / 10) ** 2)
    mean = duration.mean * first / chance
    variance = (duration.mean**2 + duration.variance) * second / chance - mean**2
    return chance, Moments(max(mean - elapsed, 1e-6), max(variance, 1e-12))
