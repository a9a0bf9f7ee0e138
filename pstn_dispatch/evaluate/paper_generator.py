"""Random robot-navigation PSTNs, after the description by Lund et al. (AAAI 2017)."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise, product

import numpy as np

from pstn_dispatch.evaluate.execution import feasible_in_hindsight
from pstn_dispatch.plan.durations import Normal
from pstn_dispatch.plan.model import Constraint, Plan, Task
from pstn_dispatch.solve.jit import Floats

CONTINGENT_SHARE = 0.4  # of the steps along an agent's events
EXTREME_SDS = 2.0  # a duration's "minimum" and "maximum", for the makespan
ATTEMPTS = 2000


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
        if plan is not None and feasible_in_hindsight(plan, _medians(plan)):
            return replace(plan, name=f"{setting.folder}_{seed}")
    raise ValueError(f"{events} events leave no room for {setting.interagent} inter-agent constraints")


def _medians(plan: Plan) -> Floats:
    return np.array([task.duration.quantile(0.5) for task in plan.tasks])


def _attempt(setting: Setting, events: int, rng: np.random.Generator) -> Plan | None:
    names = [f"e{number + 1}" for number in range(events)]
    sequences = [[names[i] for i in part] for part in np.array_split(np.arange(events), setting.agents)]
    tasks, constraints = [], []
    for agent, sequence in enumerate(sequences, 1):
        for first, second in pairwise(sequence):
            if rng.random() < CONTINGENT_SHARE:
                duration = Normal(float(rng.integers(1, 10)), setting.sd)
                tasks.append(Task(f"drive_{second}", f"agent_{agent}", duration, first, second))
            else:
                constraints.append(Constraint(f"order_{second}", first, second, 0.0))
    before = {second: {first} for sequence in sequences for first, second in pairwise(sequence)}
    added = 0
    for _ in range(20 * setting.interagent):
        if added == setting.interagent:
            break
        first, second = (str(rng.choice(sequences[agent])) for agent in rng.choice(setting.agents, 2, replace=False))
        extended = {**before, second: {first, *before.get(second, ())}}
        if first not in before.get(second, ()) and not _has_causal_loop(extended):
            before, added = extended, added + 1
            constraints.append(Constraint(f"sync_{added}", first, second, 0.0, setting.synchronisation * setting.sd))
    if added < setting.interagent or not tasks:
        return None
    ends = {task.end: task.duration for task in tasks}
    starts = {task.end: task.start for task in tasks}

    def critical_path(sds: float) -> float:
        finish: dict[str, float] = {}
        for event in TopologicalSorter(before).static_order():
            finish[event] = max((finish[earlier] for earlier in before.get(event, ())), default=0.0)
            if isinstance(duration := ends.get(event), Normal):
                took = max(0.0, duration.mean + sds * duration.sd)
                finish[event] = max(finish[event], finish[starts[event]] + took)
        return max(finish.values())

    makespan = (critical_path(-EXTREME_SDS) + critical_path(EXTREME_SDS)) / 2
    free = tuple(name for name in names if name not in ends)
    return Plan(setting.folder, tuple(tasks), tuple(constraints), free, makespan)


def _has_causal_loop(before: dict[str, set[str]]) -> bool:
    try:
        TopologicalSorter(before).prepare()
    except CycleError:
        return True
    return False
