"""Random robot-navigation PSTNs, after the description by Lund et al. (AAAI 2017)."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise, product

import numpy as np

from pstn_dispatch.dispatch.execution import feasible_in_hindsight
from pstn_dispatch.plan.durations import Normal
from pstn_dispatch.plan.model import Constraint, Plan, Task

CONTINGENT_SHARE = 0.4  # of the steps along an agent's events
EXTREME_SDS = 2.0  # a duration's "minimum" and "maximum", for the makespan
ATTEMPTS, TRIES_PER_CONSTRAINT = 200, 20


@dataclass(frozen=True)
class Setting:
    """One cell of the experiment: inter-agent constraints allow `synchronisation * sd` seconds."""

    agents: int = 3
    interagent: int = 4
    sd: float = 3.0
    synchronisation: float = 1.0

    @property
    def folder(self) -> str:
        """The name that the published instances use for this cell."""
        return f"STN_a{self.agents}_i{self.interagent}_s{self.sd:g}_t{self.synchronisation * self.sd * 1000:.0f}"

    @classmethod
    def from_folder(cls, name: str) -> Setting | None:
        match = re.fullmatch(r"STN_a(\d+)_i(\d+)_s(\d+(?:\.\d+)?)_t(\d+)", name)
        if match is None or not float(match[3]):
            return None
        return cls(int(match[1]), int(match[2]), float(match[3]), round(int(match[4]) / 1000 / float(match[3]), 3))


def paper_settings() -> Iterator[Setting]:
    """The 54 cells of the paper's instances."""
    return (Setting(*values) for values in product((2, 3, 4), (4, 8), (1.0, 3.0, 5.0), (1.0, 2.0, 4.0)))


def paper_plan(setting: Setting, seed: int = 0, events: int = 20) -> Plan:
    """A plan that could be met if every task took its median time. Raises ValueError if none is found."""
    if events < 2 * setting.agents or (setting.agents < 2 and setting.interagent):
        raise ValueError("each agent needs two events or more, and inter-agent constraints need two agents")
    rng = np.random.default_rng([seed % 2**64, *setting.folder.encode()])
    for _ in range(ATTEMPTS):
        plan = _attempt(setting, events, rng)
        if plan is not None and _fits_medians(plan):
            return replace(plan, name=f"{setting.folder}_{seed}")
    raise ValueError(f"{events} events leave no room for {setting.interagent} inter-agent constraints")


def _fits_medians(plan: Plan) -> bool:
    return feasible_in_hindsight(plan, np.array([task.duration.quantile(0.5) for task in plan.tasks]))


def _attempt(setting: Setting, events: int, rng: np.random.Generator) -> Plan | None:
    names = [f"e{number + 1}" for number in range(events)]
    sequences = [[names[i] for i in part] for part in np.array_split(np.arange(events), setting.agents)]
    plan = _agents_alone(sequences, setting.sd, rng)
    before = {second: {first} for sequence in sequences for first, second in pairwise(sequence)}
    added = 0
    for _ in range(TRIES_PER_CONSTRAINT * setting.interagent):
        if added == setting.interagent:
            break
        first, second = (str(rng.choice(sequences[agent])) for agent in rng.choice(setting.agents, 2, replace=False))
        extended = {**before, second: {first, *before.get(second, ())}}
        sync = Constraint(f"sync_{added + 1}", first, second, 0.0, setting.synchronisation * setting.sd)
        tighter = replace(plan, constraints=(*plan.constraints, sync))
        if first not in before.get(second, ()) and not _has_causal_loop(extended) and _fits_medians(tighter):
            plan, before, added = tighter, extended, added + 1
    if added < setting.interagent or not plan.tasks:
        return None
    shortest, longest = (_critical_path(plan, before, sds) for sds in (-EXTREME_SDS, EXTREME_SDS))
    return replace(plan, deadline=(shortest + longest) / 2)


def _agents_alone(sequences: list[list[str]], sd: float, rng: np.random.Generator) -> Plan:
    tasks, constraints, free = [], [], [sequence[0] for sequence in sequences]
    for agent, sequence in enumerate(sequences, 1):
        for first, second in pairwise(sequence):
            if rng.random() < CONTINGENT_SHARE:
                duration = Normal(float(rng.integers(1, 10)), sd)
                tasks.append(Task(f"drive_{second}", f"agent_{agent}", duration, first, second))
            else:
                constraints.append(Constraint(f"order_{second}", first, second, 0.0))
                free.append(second)
    return Plan("", tuple(tasks), tuple(constraints), tuple(free))


def _critical_path(plan: Plan, before: dict[str, set[str]], sds: float) -> float:
    finish: dict[str, float] = {}
    for event in TopologicalSorter(before).static_order():
        finish[event] = max((finish[earlier] for earlier in before.get(event, ())), default=0.0)
        task = plan.task_ending_at.get(event)
        if task is not None and isinstance(task.duration, Normal):
            took = max(0.0, task.duration.mean + sds * task.duration.sd)
            finish[event] = max(finish[event], finish[task.start] + took)
    return max(finish.values())


def _has_causal_loop(before: dict[str, set[str]]) -> bool:
    try:
        TopologicalSorter(before).prepare()
    except CycleError:
        return True
    return False
