"""How a Dispatcher is set up, and the policy that follows from that."""

from __future__ import annotations

from dataclasses import dataclass

from pstn_dispatch.dispatch.lookahead.policy import lookahead_policy
from pstn_dispatch.dispatch.policies import Drea, DynamicControl, Early, Policy, Srea
from pstn_dispatch.plan.model import Plan

POLICIES = ("early", "sc", "dc", "srea", "drea", "lookahead")


@dataclass(frozen=True)
class Settings:
    """The arguments of `Dispatcher`, which describes them."""

    policy: str
    seed: int
    period: float | None
    tolerance: float
    time_budget: float | None
    samples: int | None
    learn: bool

    def __post_init__(self) -> None:
        if self.policy not in POLICIES:
            raise ValueError(f"unknown policy {self.policy!r}: choose one of {', '.join(POLICIES)}")
        if self.period is not None and not self.period > 0:
            raise ValueError(f"period must be above 0, not {self.period}")
        if not self.tolerance >= 0:
            raise ValueError(f"tolerance must be 0 or more, not {self.tolerance}")
        if self.samples is not None and self.samples < 0:
            raise ValueError(f"samples must be 0 or more, not {self.samples}")

    @property
    def splits_plans(self) -> bool:
        """The other policies promise one guide for the whole plan."""
        return self.policy in ("early", "drea", "lookahead")

    def policy_for(self, plan: Plan, queued: bool) -> Policy:
        """A `queued` plan may have to wait for robots or stations."""
        match self.policy:
            case "early":
                return Early(plan)
            case "sc" | "srea":
                return Srea(plan, widen=self.policy == "srea")
            case "dc":
                return DynamicControl(plan)
            case "drea":
                return Drea(plan)
        return lookahead_policy(plan, self.seed, self.time_budget, self.samples, queued)
