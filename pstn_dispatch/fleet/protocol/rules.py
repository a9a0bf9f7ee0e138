"""The protocol's two clocks, and how long it waits."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple


class Instant(NamedTuple):
    """The plan runs on a clock that may be simulated or paused. The network runs on a steady one."""

    plan: float
    steady: float


@dataclass(frozen=True)
class Rules:
    """The waits are in steady seconds."""

    resend_period: float = 0.25
    silence_timeout: float = 3.0
    cancel_timeout: float = 3.0
    stop_on_violation: bool = False
    real_time: bool = True  # the plan's clock ticks at the steady clock's rate
