"""What many runs add up to."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import fmean

Z_95 = 1.959964


@dataclass(frozen=True)
class Rate:
    """A count of successes, with Wilson's 95% interval from `low` to `high`."""

    successes: int
    runs: int

    @property
    def success(self) -> float:
        return self.successes / self.runs

    @property
    def low(self) -> float:
        return min(self.success, max(0.0, self._wilson(-Z_95)))

    @property
    def high(self) -> float:
        return max(self.success, min(1.0, self._wilson(Z_95)))

    def _wilson(self, z: float) -> float:
        spread = math.sqrt(self.successes * (1 - self.success) + z * z / 4)
        return (self.successes + z * z / 2 + z * spread) / (self.runs + z * z)


def rate_fields(rate: Rate) -> dict[str, float]:
    """A rate as every command's JSON gives it."""
    return {"success": rate.success, "low": rate.low, "high": rate.high}


def pooled(rates: Iterable[Rate]) -> Rate:
    rates = list(rates)
    return Rate(sum(rate.successes for rate in rates), sum(rate.runs for rate in rates))


def is_beyond_chance(rescued: int, lost: int) -> bool:
    """McNemar's test, at about 95%, on the runs whose outcome a change reversed."""
    return rescued - lost >= max(1.0, 2 * math.sqrt(rescued + lost))


@dataclass(frozen=True)
class Score:
    """A rate, with the mean number of constraints broken in a run and the mean time of its last event.

    The means are None where nothing was played, as for a plan that cannot be met.
    """

    rate: Rate
    broken: float | None = None
    finish: float | None = None


def score_fields(score: Score) -> dict[str, float | None]:
    """A score as every command's JSON gives it."""
    return {**rate_fields(score.rate), "broken_per_run": score.broken, "finish": score.finish}


def pooled_score(scores: Iterable[Score]) -> Score:
    """Of plans that had equally many runs."""
    scores = list(scores)
    broken = [score.broken for score in scores if score.broken is not None]
    finish = [score.finish for score in scores if score.finish is not None]
    return Score(pooled(score.rate for score in scores), *(fmean(each) if each else None for each in (broken, finish)))
