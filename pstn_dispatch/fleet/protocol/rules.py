"""The protocol's two clocks, and how long it waits."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

LONGEST_BACK_OFF = 30.0


class Instant(NamedTuple):
    """The plan runs on a clock that may be simulated or paused. The network runs on a steady one."""

    plan: float
    steady: float


@dataclass(frozen=True)
class Rules:
    """`retry_delay` and `give_up_after` are in the plan's seconds, and the other waits are in steady ones.

    `give_up_after` is how long a task with no attempts left waits for a person. None means for ever in
    a shift, and not at all in a single plan.
    """

    resend_period: float = 0.25
    silence_timeout: float = 3.0
    cancel_timeout: float = 3.0
    outage_timeout: float = 30.0
    retry_delay: float = 1.0
    stop_on_violation: bool = False
    real_time: bool = True  # the plan's clock ticks at the steady clock's rate
    give_up_after: float | None = None

    def back_off(self, failures: int) -> float:
        """The wait before a retry, for a task that sets none. It doubles with each failure."""
        return max(self.retry_delay, min(self.retry_delay * 2.0 ** min(failures - 1, 30), LONGEST_BACK_OFF))
