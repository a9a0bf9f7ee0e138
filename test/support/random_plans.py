"""Small plans for tests, and an independent judge of schedules."""

import math

import numpy as np

from pstn_dispatch import Between, Constraint, Empirical, Fixed, LogNormal, Normal, Plan, Task, Uniform, is_consistent


def pick_station():
    """The paper's running example, in seconds."""
    tasks = (Task("a", "robot_a", Normal(6, 2)), Task("b", "robot_b", Normal(2, 1)))
    return Plan("pick_station", tasks, (Constraint("meet", "a.end", "b.end", -2, 2),), deadline=10)


def random_duration(rng, bounded):
    mean, spread = float(rng.integers(1, 8)), float(rng.integers(1, 4))
    if bounded:
        return Between(mean, mean + spread) if rng.random() < 0.9 else Fixed(mean)
    kinds = (
        Normal(mean, spread),
        LogNormal(mean, spread),
        Uniform(mean, mean + spread),
        Between(mean, mean + spread),
        Fixed(mean),
        Empirical(tuple(rng.uniform(0, mean + spread, 7).round(2))),
    )
    return kinds[rng.choice(len(kinds), p=(0.35, 0.25, 0.1, 0.1, 0.1, 0.1))]


def any_plan(rng, bounded=False):
    """Chained tasks, shared starts, free events and bounds of either sign. It may be inconsistent."""
    events, tasks = ["origin", "free"], []
    for number in range(rng.integers(2, 7)):
        start = str(rng.choice(events)) if rng.random() < 0.3 else ""
        robot = f"robot_{number if start else rng.integers(2) + 10}"
        tasks.append(Task(f"t{number}", robot, random_duration(rng, bounded), start))
        events += dict.fromkeys(event for event in (tasks[-1].start, tasks[-1].end) if event not in events)
    constraints = []
    for number in range(rng.integers(1, 6)):
        source, target = map(str, rng.choice(events, 2, replace=False))
        low = float(rng.choice([0, rng.integers(-6, 4)]))
        high = low + float(rng.choice([math.inf, *rng.integers(0, 14, 3)]))
        constraints.append(Constraint(f"c{number}", source, target, low, high))
    deadline = float(rng.integers(15, 45)) if rng.random() < 0.7 else None
    return Plan("random", tuple(tasks), tuple(constraints), ("free",), deadline)


def consistent_plans(count, seed, bounded=False):
    rng = np.random.default_rng(seed)
    while count:
        if is_consistent(plan := any_plan(rng, bounded)):
            count -= 1
            yield plan


def broken(plan, times, tolerance=1e-6):
    """The names of the requirements that a whole schedule misses."""
    spans = ((rule, times[rule.target] - times[rule.source]) for rule in plan.requirements)
    return {rule.name for rule, span in spans if not rule.min - tolerance <= span <= rule.max + tolerance}


def distances(plan):
    """Floyd-Warshall over the plan's events, with each duration free within its range."""
    index = {event: number for number, event in enumerate(plan.events)}
    matrix = np.full((len(index), len(index)), np.inf)
    np.fill_diagonal(matrix, 0)
    matrix[:, 0] = 0
    spans = [(rule.source, rule.target, rule.min, rule.max) for rule in plan.requirements]
    for source, target, low, high in spans + [(task.start, task.end, *task.duration.support) for task in plan.tasks]:
        matrix[index[source], index[target]] = min(matrix[index[source], index[target]], high)
        matrix[index[target], index[source]] = min(matrix[index[target], index[source]], -low)
    for via in range(len(index)):
        matrix = np.minimum(matrix, matrix[:, [via]] + matrix[[via], :])
    return matrix
