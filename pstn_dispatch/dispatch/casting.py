"""Choosing robots for an order's roles."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.model import Plan

Robots = Mapping[str, str | Sequence[str]]
NOT_A_CANDIDATE = 1e15


def candidates_for(plan: Plan, robots: Robots) -> dict[str, tuple[str, ...]]:
    """By role. A role that is left out is the robot of that name."""
    for role, given in robots.items():
        if role not in plan.robots and role not in plan.idle_robots:
            raise _refusal(plan, f"the plan has no role {role!r}", f"Its roles are {', '.join(map(repr, plan.robots))}")
        if not given or not all(isinstance(robot, str) and robot for robot in given):
            raise _refusal(plan, f"no robot is named for the role {role!r}", "Name one or more, or leave the role out")
    chosen = {role: robots.get(role, role) for role in plan.robots}
    return {role: (given,) if isinstance(given, str) else tuple(dict.fromkeys(given)) for role, given in chosen.items()}


def cast(plan: Plan, candidates: Mapping[str, Sequence[str]], wait_for: Callable[[str], float]) -> dict[str, str]:
    """A different robot for each role, with the least wait in all. Of equals, the first that is named."""
    chosen = {role: robots[0] for role, robots in candidates.items()}
    if all(len(robots) == 1 for robots in candidates.values()) and len(set(chosen.values())) == len(chosen):
        return chosen
    robots = list(dict.fromkeys(robot for some in candidates.values() for robot in some))
    column, waits = {robot: number for number, robot in enumerate(robots)}, list(map(wait_for, robots))
    costs = np.full((len(candidates), max(len(robots), len(candidates))), NOT_A_CANDIDATE)
    for row, some in enumerate(candidates.values()):
        for position, robot in enumerate(some):
            costs[row, column[robot]] = waits[column[robot]] + 1e-6 * position
    for (row, role), number in zip(enumerate(candidates), linear_sum_assignment(costs)[1], strict=True):
        if costs[row, number] >= NOT_A_CANDIDATE:
            message = f"every robot for the role {role!r} is needed for another role of this order"
            raise _refusal(plan, message, "Give each role a robot of its own")
        chosen[role] = robots[number]
    return chosen


def _refusal(plan: Plan, message: str, mend: str) -> InputError:
    return InputError([Problem(plan.path, None, message, mend)])
