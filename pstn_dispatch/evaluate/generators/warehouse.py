"""Warehouse plans of any size, with hand-overs, shared stations and log-normal drives.

Each robot repeats a round of five tasks: fetch, pick, meet, deliver, unload. It meets a
neighbour to hand goods over, and unloads at a station that it shares, in a fixed order.
Neighbours change from round to round, so the whole fleet is one connected network.
"""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from pstn_dispatch.plan.durations import LogNormal
from pstn_dispatch.plan.model import Constraint, Place, Plan, Task
from pstn_dispatch.solve.jit import Floats

# The range of each step's mean duration in seconds, and of its sd as a share of that.
STEPS = {
    "fetch": ((20, 60), (0.2, 0.4)),
    "pick": ((8, 15), (0.15, 0.3)),
    "meet": ((15, 50), (0.2, 0.4)),
    "deliver": ((20, 60), (0.2, 0.4)),
    "unload": ((8, 15), (0.15, 0.3)),
}
ROBOTS_PER_STATION = 3
HAND_OVER_SECONDS = 4.0
STATION_CLEARANCE_SECONDS = 2.0
# Limits are sized so that these risks are shared out over the fleet, whatever its size.
HAND_OVER_RISK = 0.15
QUEUE_RISK = 0.1
DEADLINE_RISK = 0.03
CALIBRATION_RUNS = 400
WAITING_ALLOWANCE = 1.25  # robots must also wait, to arrive together


def warehouse_plan(robots: int, tasks_per_robot: int = 10, seed: int = 0) -> Plan:
    """A plan with `2 * robots * tasks_per_robot` events that is neither hopeless nor trivial."""
    if robots < 1 or tasks_per_robot < 1:
        raise ValueError("a warehouse needs one robot or more, with one task or more each")
    rng = np.random.default_rng(seed % 2**64)
    rounds = math.ceil(tasks_per_robot / len(STEPS))
    queues = [[_task(robot, robots, turn, rng) for turn in range(tasks_per_robot)] for robot in range(robots)]
    constraints: list[Constraint] = []
    for lap in range(rounds):
        this_lap = [queue[lap * len(STEPS) : (lap + 1) * len(STEPS)] for queue in queues]
        steps = [dict(zip(STEPS, tasks, strict=False)) for tasks in this_lap]
        constraints += _hand_overs(steps, lap, HAND_OVER_RISK / (rounds * max(1, robots // 2)))
        constraints += _station_queues(steps, QUEUE_RISK / (rounds * robots))
    tasks = tuple(task for queue in queues for task in queue)
    places = {task.goal.name: task.goal for task in tasks if task.goal is not None}
    return Plan(
        f"warehouse_{robots}_{seed}", tasks, tuple(constraints), (), _deadline(queues, constraints, rng), places
    )


def _task(robot: int, robots: int, turn: int, rng: np.random.Generator) -> Task:
    lap, number = divmod(turn, len(STEPS))
    step, (means, shares) = list(STEPS.items())[number]
    mean = round(float(rng.uniform(*means)), 1)
    duration = LogNormal(mean, round(mean * float(rng.uniform(*shares)), 1))
    pair, station = (robot - lap) % robots // 2, robot // ROBOTS_PER_STATION
    goal = {
        "fetch": Place(f"shelf_{robot + 1}", 3.0 * robot, 40.0),
        "meet": Place(f"exchange_{pair + 1}", 6.0 * pair + 1.5, 20.0),
        "deliver": Place(f"station_{station + 1}", 3.0 * ROBOTS_PER_STATION * station + 3.0, 0.0),
    }.get(step)
    return Task(f"r{robot + 1}_{step}_{lap + 1}", f"robot_{robot + 1}", duration, goal=goal)


def _hand_overs(steps: list[dict[str, Task]], lap: int, risk: float) -> list[Constraint]:
    """Neighbours arrive close together, and neither leaves before the goods have changed hands."""
    constraints = []
    for pair in range(len(steps) // 2):
        one, other = (steps[(2 * pair + lap + side) % len(steps)] for side in (0, 1))
        if "meet" not in one:
            continue
        window = math.ceil(_likely_spread(one["meet"], other["meet"], risk) / 2)
        name = f"hand_over_{pair + 1}_{lap + 1}"
        constraints.append(Constraint(name, one["meet"].end, other["meet"].end, -window, window))
        for label, giver, taker in (("a", one, other), ("b", other, one)):
            if "deliver" in taker:
                leave = taker["deliver"].start
                constraints.append(Constraint(f"{name}_{label}", giver["meet"].end, leave, HAND_OVER_SECONDS))
    return constraints


def _station_queues(steps: list[dict[str, Task]], risk: float) -> list[Constraint]:
    """One robot unloads at a time, and the next may block the aisle only so long."""
    constraints = []
    for first in range(0, len(steps), ROBOTS_PER_STATION):
        for ahead, behind in pairwise(steps[first : first + ROBOTS_PER_STATION]):
            if "unload" not in behind:
                continue
            drive, unload = behind["deliver"], behind["unload"]
            turn = Constraint(f"turn_{unload.name}", ahead["unload"].end, unload.start, STATION_CLEARANCE_SECONDS)
            patience = math.ceil(_likely_spread(ahead["deliver"], drive, risk) / 2)
            constraints += [turn, Constraint(f"queue_{unload.name}", drive.end, unload.start, max=patience)]
    return constraints


def _likely_spread(one: Task, other: Task, risk: float) -> float:
    """About how widely the difference of two durations ranges, leaving out `risk`."""
    return math.hypot(*(high - low for low, high in (task.duration.interval(risk) for task in (one, other))))


def _deadline(queues: list[list[Task]], constraints: list[Constraint], rng: np.random.Generator) -> float:
    """A high quantile of the makespan when every task starts as soon as its orderings allow, and then some."""
    waits: dict[str, list[Constraint]] = {}
    for constraint in constraints:
        if constraint.min > 0:
            waits.setdefault(constraint.target, []).append(constraint)
    ended: dict[str, Floats] = {}
    free_at = np.zeros((len(queues), CALIBRATION_RUNS))
    for tasks in zip(*queues, strict=True):
        for robot, task in enumerate(tasks):
            start = np.max([free_at[robot], *(ended[c.source] + c.min for c in waits.get(task.start, ()))], axis=0)
            free_at[robot] = ended[task.end] = start + task.duration.sample(rng, CALIBRATION_RUNS)
    return float(math.ceil(WAITING_ALLOWANCE * np.quantile(free_at.max(axis=0), 1 - DEADLINE_RISK)))
