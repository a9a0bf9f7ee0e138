"""Systems of difference constraints as sparse graphs.

An edge says `value[head] >= value[tail] + gap`. A gap of minus infinity switches it off.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pstn_dispatch.solve.jit import Floats, Ints, kernel

ROUNDING = 1e-8  # seconds; smaller differences are taken for floating-point error
NONE = -1


class Graph(NamedTuple):
    """Edges, indexed both ways: node v's outgoing ones are `outgoing[out_start[v]:out_start[v + 1]]`."""

    tail: Ints
    head: Ints
    out_start: Ints
    outgoing: Ints
    in_start: Ints
    incoming: Ints


def build_graph(nodes: int, edges: Sequence[tuple[int, int]]) -> Graph:
    tail, head = np.array(edges, dtype=np.int64).reshape(-1, 2).T.copy()
    return Graph(tail, head, *group_by(tail, nodes), *group_by(head, nodes))


def group_by(keys: Ints, groups: int) -> tuple[Ints, Ints]:
    """Where each group starts, and the positions of `keys` in the order of their groups."""
    order = np.argsort(keys, kind="stable")
    return np.searchsorted(keys[order], np.arange(groups + 1)), order


@kernel
def raise_to_least(graph: Graph, gap: Floats, value: Floats, upper: Floats, parent: Ints) -> int:
    """Raise `value` to the least solution at or above it; return NONE, or a node in a conflict.

    This is Bellman-Ford. Nodes are numbered roughly in time order and the sweeps alternate in
    direction, so few are needed.
    A conflict is a node pushed past `upper`, or a cycle among the edges that last raised each node.
    """
    head, out_start, outgoing = graph.head, graph.out_start, graph.outgoing
    for node in range(len(value)):
        if value[node] > upper[node] + ROUNDING:
            return node
    raised = value > -np.inf
    sweeps, again = 0, True
    while again:
        again = False
        backwards = sweeps % 2 == 1
        for position in range(len(value)):
            node = len(value) - 1 - position if backwards else position
            if not raised[node]:
                continue
            raised[node] = False
            for slot in range(out_start[node], out_start[node + 1]):
                edge = outgoing[slot]
                pushed, needed = head[edge], value[node] + gap[edge]
                if needed > value[pushed] + ROUNDING:
                    value[pushed], parent[pushed], raised[pushed] = needed, edge, True
                    if needed > upper[pushed] + ROUNDING:
                        return int(pushed)
                    again = again or pushed == node or (pushed > node) == backwards
        sweeps += 1
        if again and sweeps % 4 == 0:
            on_cycle = _node_on_cycle(graph.tail, parent)
            if on_cycle != NONE:
                return on_cycle
    return NONE


@kernel
def _node_on_cycle(tail: Ints, parent: Ints) -> int:
    reached_from = np.full(len(parent), NONE)
    for first in range(len(parent)):
        node = first
        while reached_from[node] == NONE and parent[node] != NONE:
            reached_from[node] = first
            node = tail[parent[node]]
        if reached_from[node] == first:
            return node
    return NONE


@kernel
def push_forward(graph: Graph, gap: Floats, value: Floats) -> None:
    """Raise `value` to the least solution of a system that is known to have one."""
    raise_to_least(graph, gap, value, np.full(len(value), np.inf), np.full(len(value), NONE))


@kernel
def pull_back(graph: Graph, gap: Floats, value: Floats) -> None:
    """Lower `value` to the greatest solution, which is the least one with time reversed."""
    reverse = Graph(graph.head, graph.tail, graph.in_start, graph.incoming, graph.out_start, graph.outgoing)
    for node in range(len(value)):
        value[node] = -value[node]
    push_forward(reverse, gap, value)
    for node in range(len(value)):
        value[node] = -value[node]


def find_conflict(graph: Graph, gap: Floats) -> list[int]:
    """Edges that cannot all hold with node 0 at zero and no node before it; empty if all can."""
    nodes = len(graph.out_start) - 1
    upper, parent = np.full(nodes, np.inf), np.full(nodes, NONE)
    upper[0] = 0.0
    node = raise_to_least(graph, gap, np.zeros(nodes), upper, parent)
    walked: dict[int, int] = {}
    while node != NONE and node not in walked and parent[node] != NONE:
        walked[node] = int(parent[node])
        node = int(graph.tail[parent[node]])
    lead_in = list(walked).index(node) if node in walked else 0
    return list(walked.values())[lead_in:][::-1]
