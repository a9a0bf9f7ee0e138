"""How long a task takes, in seconds."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr, ndtri

Floats = NDArray[np.float64]


class Duration(ABC):
    """A distribution over non-negative seconds. Its methods take a number or an array."""

    @property
    @abstractmethod
    def support(self) -> tuple[float, float]:
        """The least and the greatest possible value."""

    @abstractmethod
    def quantile(self, p: ArrayLike) -> Floats:
        """The least value that is not exceeded with probability `p`."""

    @abstractmethod
    def cdf(self, seconds: ArrayLike) -> Floats:
        """The probability of taking `seconds` or less."""

    def sample(self, rng: np.random.Generator, count: int | None = None) -> Floats:
        """Draw `count` values, or a single one."""
        return self.quantile(rng.random(count))

    def interval(self, alpha: float) -> tuple[float, float]:
        """The central interval that leaves out at most `alpha` of the probability."""
        low, high = self.quantile([alpha / 2, 1 - alpha / 2])
        return float(low), float(high)

    def mass(self, low: float, high: float) -> float:
        """The probability of the closed interval, which is widened by a nanosecond for rounding."""
        return max(0.0, float(self.cdf(high + 1e-9) - self.cdf(low - 1e-9)))


def _require(holds: bool, rule: str) -> None:
    if not holds:
        raise ValueError(rule)


@dataclass(frozen=True)
class Fixed(Duration):
    """Always the same. Its end is observed like any other."""

    seconds: float

    def __post_init__(self) -> None:
        _require(0 <= self.seconds < math.inf, "a fixed duration must be finite and 0 or more")

    @property
    def support(self) -> tuple[float, float]:
        return self.seconds, self.seconds

    def quantile(self, p: ArrayLike) -> Floats:
        return np.full(np.shape(p), float(self.seconds))

    def cdf(self, seconds: ArrayLike) -> Floats:
        return np.where(np.asarray(seconds) >= self.seconds, 1.0, 0.0)


@dataclass(frozen=True)
class Normal(Duration):
    """A normal distribution cut off at zero. `mean` and `sd` are those before the cut."""

    mean: float
    sd: float

    def __post_init__(self) -> None:
        _require(0 < self.sd < math.inf, "sd must be finite and above 0")
        _require(0 <= self.mean < math.inf, "mean must be finite and 0 or more")

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def quantile(self, p: ArrayLike) -> Floats:
        beyond = (1 - np.asarray(p, dtype=float)) * ndtr(self.mean / self.sd)
        return np.asarray(np.maximum(0.0, self.mean - self.sd * ndtri(beyond)))

    def cdf(self, seconds: ArrayLike) -> Floats:
        beyond = ndtr((self.mean - np.maximum(seconds, 0.0)) / self.sd)
        return np.asarray(1 - beyond / ndtr(self.mean / self.sd))


@dataclass(frozen=True)
class LogNormal(Duration):
    """A log-normal distribution. `mean` and `sd` are the duration's, not its logarithm's."""

    mean: float
    sd: float

    def __post_init__(self) -> None:
        _require(0 < self.sd < math.inf, "sd must be finite and above 0")
        _require(0 < self.mean < math.inf, "mean must be finite and above 0")

    @property
    def log_sd(self) -> float:
        return math.sqrt(math.log1p((self.sd / self.mean) ** 2))

    @property
    def log_mean(self) -> float:
        return math.log(self.mean) - self.log_sd**2 / 2

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def quantile(self, p: ArrayLike) -> Floats:
        return np.asarray(np.exp(self.log_mean + self.log_sd * ndtri(p)))

    def cdf(self, seconds: ArrayLike) -> Floats:
        logarithm = np.log(np.maximum(seconds, np.finfo(float).tiny))
        return np.asarray(ndtr((logarithm - self.log_mean) / self.log_sd))


@dataclass(frozen=True)
class _Range(Duration):
    min: float
    max: float

    def __post_init__(self) -> None:
        _require(0 <= self.min <= self.max < math.inf, "min and max must be finite, with 0 <= min <= max")

    @property
    def support(self) -> tuple[float, float]:
        return self.min, self.max

    def quantile(self, p: ArrayLike) -> Floats:
        return np.asarray(self.min + np.asarray(p, dtype=float) * (self.max - self.min))

    def cdf(self, seconds: ArrayLike) -> Floats:
        if self.min == self.max:
            return Fixed(self.min).cdf(seconds)
        return np.asarray(np.clip((np.asarray(seconds) - self.min) / (self.max - self.min), 0.0, 1.0))


@dataclass(frozen=True)
class Uniform(_Range):
    """Every value from `min` to `max` is equally likely."""


@dataclass(frozen=True)
class Between(_Range):
    """Bounds with no distribution, as in an STNU. Always covered whole; simulated as uniform."""

    def interval(self, alpha: float) -> tuple[float, float]:
        return self.min, self.max


@dataclass(frozen=True)
class Triangular(Duration):
    """From `min` to `max`, and most likely `mode`: a best, a usual and a worst case."""

    min: float
    mode: float
    max: float

    def __post_init__(self) -> None:
        holds = 0 <= self.min <= self.mode <= self.max < math.inf
        _require(holds, "min, mode and max must be finite, with 0 <= min <= mode <= max")

    @property
    def support(self) -> tuple[float, float]:
        return self.min, self.max

    def quantile(self, p: ArrayLike) -> Floats:
        p = np.asarray(p, dtype=float)
        width, rise, fall = self.max - self.min, self.mode - self.min, self.max - self.mode
        before, after = self.min + np.sqrt(p * width * rise), self.max - np.sqrt((1 - p) * width * fall)
        return np.asarray(np.clip(np.where(p * width <= rise, before, after), self.min, self.max))

    def cdf(self, seconds: ArrayLike) -> Floats:
        if self.min == self.max:
            return Fixed(self.min).cdf(seconds)
        seconds = np.clip(np.asarray(seconds, dtype=float), self.min, self.max)
        width, rise, fall = self.max - self.min, self.mode - self.min, self.max - self.mode
        before = (seconds - self.min) ** 2 / (width * rise) if rise else 0.0
        after = 1 - (self.max - seconds) ** 2 / (width * fall) if fall else 1.0
        return np.where(seconds < self.mode, before, after)


@dataclass(frozen=True)
class Empirical(Duration):
    """One of the recorded samples, each equally likely. They are kept sorted."""

    samples: tuple[float, ...]

    def __post_init__(self) -> None:
        _require(len(self.samples) > 0, "there must be at least one sample")
        _require(all(0 <= value < math.inf for value in self.samples), "samples must be finite and 0 or more")
        object.__setattr__(self, "samples", tuple(sorted(map(float, self.samples))))

    @property
    def support(self) -> tuple[float, float]:
        return self.samples[0], self.samples[-1]

    def quantile(self, p: ArrayLike) -> Floats:
        rank = np.ceil(np.asarray(p, dtype=float) * len(self.samples)).astype(int) - 1
        return np.asarray(np.take(self.samples, rank, mode="clip"))

    def cdf(self, seconds: ArrayLike) -> Floats:
        return np.asarray(np.searchsorted(self.samples, np.asarray(seconds), side="right") / len(self.samples))


@dataclass(frozen=True)
class Percentiles(Duration):
    """Takes at most `seconds[i]` in `levels[i]` percent of all cases. The levels rise from 0 to below 100.

    Between two levels the chance of taking longer falls exponentially, and past the last it goes on falling as it did.
    """

    levels: tuple[float, ...]
    seconds: tuple[float, ...]

    def __post_init__(self) -> None:
        levels, seconds = tuple(map(float, self.levels)), tuple(map(float, self.seconds))
        _require(len(levels) == len(seconds) > 1, "there must be two levels or more, and a time for each")
        rising = all(a < b for a, b in pairwise((*levels, 100.0)))
        _require(rising and levels[0] == 0, "levels must rise from 0 to below 100")
        ordered = all(a <= b < math.inf for a, b in pairwise((0.0, *seconds)))
        _require(ordered, "seconds must be finite and 0 or more, and never fall")
        object.__setattr__(self, "levels", levels)
        object.__setattr__(self, "seconds", seconds)

    @cached_property
    def hazards(self) -> Floats:
        """Minus the logarithm of the chance of passing each level. The duration is piecewise linear in it."""
        return np.asarray(-np.log1p(-np.array(self.levels) / 100))

    @cached_property
    def _tail_scale(self) -> float:
        return (self.seconds[-1] - self.seconds[-2]) / float(self.hazards[-1] - self.hazards[-2])

    @property
    def mean(self) -> float:
        beyond = np.exp(-self.hazards)
        within = np.diff(self.seconds) / np.diff(self.hazards) @ -np.diff(beyond)
        return float(self.seconds[0] + within + self._tail_scale * beyond[-1])

    @property
    def support(self) -> tuple[float, float]:
        return self.seconds[0], math.inf if self._tail_scale else self.seconds[-1]

    def quantile(self, p: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            hazard = -np.log1p(-np.asarray(p, dtype=float))
        tail = self._tail_scale * np.maximum(hazard - self.hazards[-1], 0.0) if self._tail_scale else 0.0
        return np.asarray(np.interp(hazard, self.hazards, self.seconds) + tail)

    def cdf(self, seconds: ArrayLike) -> Floats:
        seconds, known = np.asarray(seconds, dtype=float), np.array(self.seconds)
        piece = np.clip(np.searchsorted(known, seconds, side="right") - 1, 0, len(known) - 2)
        width = np.diff(known)[piece]  # 0 only before the first level or past the last
        share = np.where(width > 0, (seconds - known[piece]) / np.where(width > 0, width, 1.0), np.inf)
        hazard = self.hazards[piece] + np.maximum(share, 0.0) * np.diff(self.hazards)[piece]
        return np.where(seconds < known[0], 0.0, -np.expm1(-hazard))
