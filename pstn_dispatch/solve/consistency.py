"""Whether any schedule at all meets a plan, and if not, which constraints conflict."""

from __future__ import annotations

from collections.abc import Sequence

from pstn_dispatch.plan.errors import InconsistentPlanError, Problem
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.plan.units import from_seconds
from pstn_dispatch.solve.graph import find_conflict
from pstn_dispatch.solve.network import Bound, network_of
from pstn_dispatch.solve.per_plan import once_per_plan

Step = int | tuple[int, str, float]  # a requirement's edge, or a task's number, a verb and a duration


@once_per_plan
def _conflicting_edges(plan: Plan) -> list[int]:
    timeline = network_of(plan).timeline
    return find_conflict(timeline.graph, timeline.gap)


def is_consistent(plan: Plan) -> bool:
    """Whether some schedule meets the plan, given the luckiest possible durations."""
    return not _conflicting_edges(plan)


def require_consistent(plan: Plan) -> None:
    edges = _conflicting_edges(plan)
    if not edges:
        return
    network = network_of(plan)
    timeline = network.timeline
    steps: list[Step] = []
    for edge in edges:
        task, is_longest = divmod(edge - timeline.required, 2)
        verb = "takes at most" if is_longest else "takes at least"
        steps.append(edge if task < 0 else (task, verb, abs(timeline.gap[edge])))
    constraints = [network.bounds[step].constraint for step in steps if isinstance(step, int)]
    names = [network.bounds[s].constraint.name if isinstance(s, int) else plan.tasks[s[0]].name for s in steps]
    written = [constraint for constraint in constraints if constraint in plan.constraints]
    tasks = [plan.tasks[step[0]] for step in steps if not isinstance(step, int)]
    lines = [constraint.line for constraint in written + constraints] + [task.line for task in tasks]
    line = next(filter(None, lines), None)
    message = "\n  - ".join(["no schedule meets all of these:", *describe_conflict(plan, steps)])
    shortfall = in_plan_units(plan, float(timeline.gap[edges].sum()))
    problem = Problem(plan.path, line, message, f"Loosen them by {shortfall} or more in all")
    raise InconsistentPlanError([problem], names)


def describe_conflict(plan: Plan, steps: Sequence[Step]) -> list[str]:
    """A sentence for each step of a conflict, in the plan's own names and unit."""
    bounds = network_of(plan).bounds
    sentences, events = [], []
    for step in steps:
        if isinstance(step, int):
            sentences.append(_describe_bound(plan, bounds[step]))
            events += [bounds[step].tail, bounds[step].head]
        else:
            task = plan.tasks[step[0]]
            sentences.append(f"{task.name} {step[1]} {in_plan_units(plan, step[2])}")
            events += [task.start, task.end]
    if events.count(plan.origin) % 2:
        sentences.insert(0, f"nothing happens before {plan.origin}")
    return sentences


def _describe_bound(plan: Plan, bound: Bound) -> str:
    constraint = bound.constraint
    side, limit = ("at most", constraint.max) if bound.is_max else ("at least", constraint.min)
    where = f" (line {constraint.line})" if constraint.line else ""
    span = f"from {constraint.source} to {constraint.target}"
    return f"{constraint.name}{where}: {side} {in_plan_units(plan, limit)} {span}"


def in_plan_units(plan: Plan, seconds: float) -> str:
    return f"{from_seconds(seconds, plan.time_unit):.6g} {plan.time_unit}"
