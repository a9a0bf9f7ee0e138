"""What adds up over a shift."""

from __future__ import annotations

import math
from array import array
from dataclasses import dataclass, field

import numpy as np

from pstn_dispatch.dispatch.routes import Route
from pstn_dispatch.pages.shift.spells import Spells
from pstn_dispatch.plan.durations import Duration


@dataclass
class Tally:
    """Of some lengths of time."""

    count: int = 0
    total: float = 0.0
    longest: float = 0.0

    def add(self, seconds: float) -> None:
        self.count, self.total, self.longest = self.count + 1, self.total + seconds, max(self.longest, seconds)

    @property
    def mean(self) -> float | None:
        return self.total / self.count if self.count else None


class RouteTally:
    """A named duration, or a task that has its own. `recent` judges it as the status and the console do."""

    def __init__(self, name: str, planned: Duration) -> None:
        self.name, self.planned, self.failures = name, float(planned.quantile(0.5)), 0
        self.recent = Route(name, planned)
        self._seconds = array("d")

    def add(self, seconds: float) -> None:
        self._seconds.append(seconds)
        self.recent.add([seconds])

    @property
    def done(self) -> int:
        return len(self._seconds)

    @property
    def median(self) -> float | None:
        return float(np.median(self._seconds)) if self._seconds else None


@dataclass
class RobotTally:
    """`away` is when it was silent or withdrawn, and `misses` counts the orders whose main cause it was."""

    name: str
    done: int = 0
    failures: int = 0
    misses: int = 0
    working: float = 0.0  # seconds, in attempts that have ended
    free_since: float = 0.0
    unconfirmed: bool = False  # it has not said that it has stopped
    away: Spells = field(default_factory=Spells)
    _reasons_away: set[str] = field(default_factory=set)
    _log_paces: Tally = field(default_factory=Tally)

    def add(self, seconds: float, planned: float) -> None:
        self.done += 1
        if seconds > 0 and planned > 0:
            self._log_paces.add(math.log(seconds) - math.log(planned))

    def set_away(self, reason: str, holds: bool, time: float) -> None:
        (self._reasons_away.add if holds else self._reasons_away.discard)(reason)
        self.away.set(bool(self._reasons_away), time)

    @property
    def ratio(self) -> float | None:
        """The geometric mean of its tasks' durations over their planned medians."""
        return None if (mean := self._log_paces.mean) is None else math.exp(min(mean, 700.0))
