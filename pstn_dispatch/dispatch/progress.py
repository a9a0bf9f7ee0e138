"""What a Dispatcher tells about its run."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from pstn_dispatch.plan.model import Constraint, Plan


@dataclass(frozen=True)
class Violation:
    """A constraint that is missed by `excess` seconds; or, until it is `settled`, by at least that."""

    constraint: Constraint
    excess: float
    settled: bool
    too_late: bool  # its max is exceeded, as opposed to its min undercut

    def __str__(self) -> str:
        rule = self.constraint
        verb = "came" if self.settled else "will come at least"
        side, limit = ("late", f"at most {rule.max:g}") if self.too_late else ("early", f"at least {rule.min:g}")
        return f"{rule.name}: {rule.target} {verb} {self.excess:.3g} s too {side} ({limit} s after {rule.source})"


class Window(NamedTuple):
    """What the plan still allows for an event, and when it is expected. All three agree once it has happened."""

    earliest: float
    planned: float
    latest: float


class Submission(NamedTuple):
    """An open order, with the robots that it has."""

    name: str
    plan: Plan
    time: float
    robots: Mapping[str, str]
    priority: int
    due: float | None


@dataclass(frozen=True)
class Progress:
    """A run so far: enough for another Dispatcher to go on from here."""

    now: float
    times: Mapping[str, float]
    underway: Mapping[str, float]  # by task's end: when its current attempt began
    abandoned: tuple[str, ...] = ()
    orders: tuple[Submission, ...] = ()  # those that are open
