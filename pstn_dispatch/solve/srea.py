"""The Static Robust Execution Algorithm of Lund, Dietrich, Chow and Boerkoel (AAAI 2017)."""

from __future__ import annotations

import math

import numpy as np

from pstn_dispatch.plan.model import Plan
from pstn_dispatch.solve.consistency import describe_conflict, is_consistent
from pstn_dispatch.solve.fast_srea import solve_srea
from pstn_dispatch.solve.graph import find_conflict
from pstn_dispatch.solve.guide import Guide
from pstn_dispatch.solve.network import network_of
from pstn_dispatch.solve.per_plan import once_per_plan
from pstn_dispatch.solve.risk import LEVELS, NO_LEVEL
from pstn_dispatch.solve.situation import Situation, assess, at_origin


def srea(plan: Plan, solver: str = "fast") -> Guide | None:
    """The guide at the least feasible risk level, or None if no level is feasible.

    `solver="pulp"` solves the paper's LP as printed, as a reference for the default.
    """
    if solver == "pulp":
        from pstn_dispatch.solve.reference_lp import reference_srea  # PuLP is optional on a distro's ROS

        return reference_srea(plan)
    if solver != "fast":
        raise ValueError(f"unknown solver {solver!r}: choose 'fast' or 'pulp'")
    if not is_consistent(plan):
        return None
    network = network_of(plan)
    level, bounds = solve_srea(network.timeline, network.envelope, opening_situation(plan), 0.0, 0, True)
    return None if level == NO_LEVEL else Guide(level / LEVELS, plan, bounds)


@once_per_plan
def opening_situation(plan: Plan) -> Situation:
    """The assessed situation at the origin. It is shared, so never change it."""
    timeline = network_of(plan).timeline
    situation = at_origin(timeline)
    assess(timeline, situation, 0.0, 1e-6)
    return situation


def limiting_conflict(plan: Plan, guide: Guide | None) -> list[str]:
    """What conflicts just below the guide's risk level, or at every level; empty if nothing limits it."""
    alpha = 1.0 if guide is None else guide.alpha - 1 / LEVELS
    if math.isclose(alpha, 0.0):
        return []
    network = network_of(plan)
    required = network.timeline.required
    intervals = [task.duration.interval(alpha) for task in plan.tasks]
    of_tasks = [gap for low, high in intervals for gap in (high, -high, -low, low)]
    gap = np.concatenate([network.timeline.gap[:required], of_tasks])
    edges = find_conflict(network.envelope.graph, gap)
    steps = [edge if edge < required else ((edge - required) // 4, "may take", abs(gap[edge])) for edge in edges]
    return describe_conflict(plan, steps)
