"""Times, rates and bounds as the page and the terminal spell them, in the plan's own unit."""

from __future__ import annotations

import math
from dataclasses import dataclass

from pstn_dispatch.evaluate.blame import Change
from pstn_dispatch.evaluate.rates import Rate
from pstn_dispatch.plan.model import Constraint
from pstn_dispatch.plan.units import from_seconds


def percent(share: float) -> str:
    """Only none is 0% and only all is 100%."""
    whole = round(100 * share)
    if whole in (0, 100) and 0 < share < 1:
        return f"{min(max(100 * share, 0.1), 99.9):.1f}%"
    return f"{whole}%"


def interval(rate: Rate) -> str:
    return f"{percent(rate.low)[:-1]}–{percent(rate.high)}"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


@dataclass(frozen=True)
class Unit:
    """Spells seconds in the unit `name`."""

    name: str

    def exact(self, seconds: float) -> str:
        return f"{from_seconds(seconds, self.name) + 0.0:.10g}"

    def number(self, seconds: float) -> str:
        value = from_seconds(seconds, self.name)
        if abs(value) >= 100:
            return f"{value:,.0f}"
        return f"{round(value, 6) + 0.0:.3g}"

    def time(self, seconds: float) -> str:
        return f"{self.number(seconds)} {self.name}"

    def signed(self, seconds: float) -> str:
        return f"{'−' if seconds < 0 else '+'}{self.time(abs(seconds))}"

    def bounds(self, constraint: Constraint, is_deadline: bool = False) -> str:
        """As a plan file has them."""
        if is_deadline:
            return f"deadline: {self.exact(constraint.max)}"
        sides = (("min", constraint.min), ("max", constraint.max))
        return ", ".join(f"{key}: {self.exact(bound)}" for key, bound in sides if math.isfinite(bound))

    def to_write(self, change: Change) -> str:
        return self.bounds(change.loosened, change.candidate.is_deadline)
