"""The plans that are solved, made from the plans that users give."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

from scipy.cluster.hierarchy import DisjointSet

from pstn_dispatch.plan.model import Constraint, Plan, Station, Task
from pstn_dispatch.solve.per_plan import once_per_plan

PLANS_REMEMBERED = 512
FAR_OFF = 1e7  # seconds: the deadline of a plan that is prepared for orders with due times of their own


def with_own_starts(plan: Plan) -> Plan:
    """The plan as an order. A task may have to wait for its robot, so it needs a start that the dispatcher decides."""
    borrowed = {
        task.name: task for task in plan.tasks if task.start == plan.origin or task.start in plan.task_ending_at
    }
    if not borrowed:
        return plan
    tasks = tuple(replace(task, start="") if task.name in borrowed else task for task in plan.tasks)
    orderings = [
        Constraint(f"{task.name} starts after {task.start}", task.start, f"{task.name}.start", 0.0, line=task.line)
        for task in borrowed.values()
    ]
    return replace(plan, tasks=tasks, constraints=(*plan.constraints, *orderings))


def timing_of(plan: Plan, *, has_due_time: bool) -> Plan:
    """One object for all plans that differ only in what the solver ignores, so that they share a preparation."""
    tasks = tuple(
        Task(t.name, t.robot, t.duration, t.start, t.end, duration_name=t.duration_name, line=t.line, uses=t.uses)
        for t in plan.tasks
    )
    stations = tuple(plan.stations.values())
    deadline = FAR_OFF if has_due_time else plan.deadline
    return _shared_plan(tasks, tuple(plan.constraints), tuple(plan.free_events), deadline, plan.origin, stations)


@lru_cache(maxsize=PLANS_REMEMBERED)
def _shared_plan(
    tasks: tuple[Task, ...],
    constraints: tuple[Constraint, ...],
    free_events: tuple[str, ...],
    deadline: float | None,
    origin: str,
    stations: tuple[Station, ...],
) -> Plan:
    by_name = {station.name: station for station in stations}
    return Plan("order", tasks, constraints, free_events, deadline, origin=origin, stations=by_name)


def parts_of(plan: Plan) -> tuple[Plan, ...]:
    """The plan's parts that share only the origin."""
    return _several_parts(plan) or (plan,)


@once_per_plan
def _several_parts(plan: Plan) -> tuple[Plan, ...]:
    joined = DisjointSet(plan.events)
    links = [(task.start, task.end) for task in plan.tasks] + [(c.source, c.target) for c in plan.requirements]
    for link in links:
        if plan.origin not in link:
            joined.merge(*link)
    for tasks in plan.robots.values():
        joined.merge(tasks[0].end, tasks[-1].end)
    if joined.n_subsets <= 2:
        return ()
    members: dict[str, tuple[list[Task], list[Constraint], list[str]]] = {
        joined[event]: ([], [], []) for event in plan.events[1:]
    }
    for task in plan.tasks:
        members[joined[task.end]][0].append(task)
    for constraint in plan.constraints:
        event = next(e for e in (constraint.source, constraint.target, plan.events[1]) if e != plan.origin)
        members[joined[event]][1].append(constraint)
    for event in plan.free_events:
        members[joined[event]][2].append(event)
    return tuple(
        replace(plan, tasks=tuple(tasks), constraints=tuple(constraints), free_events=tuple(free))
        for tasks, constraints, free in members.values()
    )
