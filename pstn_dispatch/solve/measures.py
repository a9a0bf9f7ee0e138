"""The paper's measures of a consistent plan. Each duration counts as free within its range."""

from __future__ import annotations

import math

import numpy as np

from pstn_dispatch.plan.model import Plan
from pstn_dispatch.solve.consistency import require_consistent
from pstn_dispatch.solve.flow import maximise
from pstn_dispatch.solve.graph import build_graph, push_forward
from pstn_dispatch.solve.jit import Floats
from pstn_dispatch.solve.network import network_of
from pstn_dispatch.solve.srea import opening_situation


class MinimalNetwork:
    """The tightest bounds that a plan implies between its events. Each is found when asked for."""

    def __init__(self, plan: Plan) -> None:
        require_consistent(plan)
        self._network = network_of(plan)
        self._earliest, self._latest = opening_situation(plan).earliest, opening_situation(plan).latest

    def bounds(self, source: str, target: str) -> tuple[float, float]:
        """The least and the greatest `target - source` of any schedule."""
        first, second = self._network.index[source], self._network.index[target]
        return float(self._least_gaps(first)[second]), 0.0 - float(self._least_gaps(second)[first])

    def windows(self) -> dict[str, tuple[float, float]]:
        """Each event's bounds from the origin."""
        spans = zip(self._earliest.tolist(), [0.0, *self._latest[1:].tolist()], strict=True)
        return dict(zip(self._network.events, spans, strict=True))

    def _least_gaps(self, source: int) -> Floats:
        timeline = self._network.timeline
        gaps = np.full(len(self._earliest), -np.inf)
        gaps[source] = 0.0
        push_forward(timeline.graph, timeline.gap, gaps)
        return np.maximum(gaps, gaps[0] + self._earliest)  # every event also follows the origin


def naive_robustness(plan: Plan) -> float:
    """The product of each duration's chance of lying within its bounds in the minimal network."""
    minimal = MinimalNetwork(plan)
    return math.prod(task.duration.mass(*minimal.bounds(task.start, task.end)) for task in plan.tasks)


def naive_flexibility(plan: Plan) -> float:
    """The sum of the events' window widths, in seconds. Slack that events share counts for each."""
    require_consistent(plan)
    situation = opening_situation(plan)
    return float(np.sum(situation.latest[1:] - situation.earliest[1:]))


def decomposed_flexibility(plan: Plan) -> float:
    """The greatest sum of window widths such that each event may fall anywhere in its own (Wilson et al. 2014)."""
    if naive_flexibility(plan) == math.inf:
        return math.inf
    graph, situation = network_of(plan).timeline.graph, opening_situation(plan)
    events = len(situation.state)
    # Node 2v is the opening of event v's window, and 2v + 1 its close.
    edges = [(2 * tail + (tail != head), 2 * head) for tail, head in zip(graph.tail, graph.head, strict=True)]
    edges += [(2 * event, 2 * event + 1) for event in range(events)]
    gap = np.concatenate([situation.gap, np.zeros(events)])
    lower, upper = np.repeat(situation.earliest, 2), np.repeat(situation.latest, 2)
    upper[:2] = 0.0
    value = lower.copy()
    maximise(build_graph(2 * events, edges), gap, lower, upper, np.tile([-1, 1], events), value)
    return float(np.sum(value[1::2] - value[::2]))
