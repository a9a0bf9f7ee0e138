"""SREA as the paper prints it: a binary search over one LP for each risk level.

It shares no algorithm with the fast path, which is tested against it.
"""

from __future__ import annotations

import math
import warnings

import numpy as np
import pulp

from pstn_dispatch.plan.model import Plan
from pstn_dispatch.solve.guide import Guide
from pstn_dispatch.solve.network import network_of
from pstn_dispatch.solve.risk import CAP_ALPHA

RESOLUTION = 0.001


def reference_srea(plan: Plan) -> Guide | None:
    too_safe, feasible = 0.0, 1.0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # the calls that every PuLP from 2 on has
        while feasible - too_safe > RESOLUTION:
            alpha = (too_safe + feasible) / 2
            if _solve_lp(plan, alpha) is None:
                too_safe = alpha
            else:
                feasible = alpha
        return _solve_lp(plan, feasible)


def _solve_lp(plan: Plan, alpha: float) -> Guide | None:
    network = network_of(plan)
    lp = pulp.LpProblem("srea", pulp.LpMaximize)
    low = {event: pulp.LpVariable(f"low_{i}", 0) for i, event in enumerate(network.events)}
    high = {event: pulp.LpVariable(f"high_{i}", 0) for i, event in enumerate(network.events)}
    lp += high[plan.origin] == 0
    for event in network.events:
        lp += high[event] >= low[event]
    links = {(task.start, task.end) for task in plan.tasks}
    for constraint in plan.requirements:
        first, second = constraint.source, constraint.target
        for before, after, most in ((first, second, constraint.max), (second, first, -constraint.min)):
            if most == math.inf:
                continue
            if (before, after) in links or before == after:  # bounds the duration itself
                lp += high[after] - high[before] <= most
            elif (after, before) in links:
                lp += low[after] - low[before] <= most
            else:
                lp += high[after] - low[before] <= most
    deltas = []
    for number, task in enumerate(plan.tasks):
        shortest, longest = task.duration.interval(alpha)
        floor, ceiling = task.duration.interval(min(alpha, CAP_ALPHA))
        longer = pulp.LpVariable(f"longer_{number}", 0, ceiling - longest)
        shorter = pulp.LpVariable(f"shorter_{number}", 0, shortest - floor)
        lp += high[task.end] - high[task.start] == longest + longer
        lp += low[task.end] - low[task.start] == shortest - shorter
        deltas += [longer, shorter]
    lp += pulp.lpSum(deltas)
    if lp.solve(pulp.PULP_CBC_CMD(msg=False)) != pulp.LpStatusOptimal:
        return None

    # A decided event happens at its lower bound, so whatever follows it is that much earlier at the latest.
    bounds = np.zeros(network.envelope.high[-1] + 1)
    for number, event in enumerate(network.events):
        root = event
        while root in plan.task_ending_at:
            root = plan.task_ending_at[root].start
        bounds[network.envelope.high[number]] = high[event].value() - (high[root].value() - low[root].value())
        bounds[network.envelope.low[number]] = low[event].value()
    return Guide(alpha, plan, bounds)
