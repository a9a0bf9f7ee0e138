"""Maximise a linear objective over difference constraints, through the dual min-cost flow.

Think of each objective coefficient as a force on its node. A tight edge passes force on from
its tail to its head, and that is its flow. A solution is optimal when every node's net force
is zero or presses it against one of its own bounds: this is complementary slackness.
"""

from __future__ import annotations

from heapq import heappop, heappush

import numpy as np

from pstn_dispatch.solve.graph import NONE, ROUNDING, Graph
from pstn_dispatch.solve.jit import Floats, Ints, kernel

TIGHT = 1e-11  # seconds of slack that are only rounding
VIA, STACK, SETTLED = range(3)  # the rows of a search's scratch space


@kernel
def maximise(graph: Graph, gap: Floats, lower: Floats, upper: Floats, force: Ints, value: Floats) -> None:
    """Move the feasible `value` to the earliest solution that maximises `force @ value`."""
    flow = np.zeros(len(gap), dtype=np.int64)
    _settle_upward_forces(graph, gap, upper, force, value, flow)
    # A downward force is an upward one with time reversed.
    reverse = Graph(graph.head, graph.tail, graph.in_start, graph.incoming, graph.out_start, graph.outgoing)
    mirrored_force, mirrored_value = -force, -value
    _settle_upward_forces(reverse, gap, -lower, mirrored_force, mirrored_value, flow)
    for node in range(len(value)):
        value[node], force[node] = -mirrored_value[node], -mirrored_force[node]
    _drop_to_earliest(graph, gap, lower, force, value, flow)


@kernel
def _settle_upward_forces(graph: Graph, gap: Floats, upper: Floats, force: Ints, value: Floats, flow: Ints) -> None:
    """Successive shortest paths, with `value` as the potentials and slack as the length."""
    tail, head = graph.tail, graph.head
    distance = np.full(len(value), np.inf)
    scratch = np.empty((3, len(value)), dtype=np.int64)
    for source in range(len(value)):
        while force[source] > 0 and value[source] < upper[source]:
            sink = _push_up(graph, gap, upper, force, value, flow, source, distance, scratch)
            if force[sink] >= 0:
                value[sink] = max(value[sink], upper[sink])  # exactly, whatever the rounding
            force[source] -= 1
            force[sink] += 1
            while sink != source:
                edge = scratch[VIA, sink]
                flow[edge] += 1 if head[edge] == sink else -1
                sink = tail[edge] if head[edge] == sink else head[edge]


@kernel
def _push_up(
    graph: Graph,
    gap: Floats,
    upper: Floats,
    force: Ints,
    value: Floats,
    flow: Ints,
    source: int,
    distance: Floats,
    scratch: Ints,
) -> int:
    """Raise `source` and all in its way until a node meets its bound or an opposite force; return that node.

    This is Dijkstra. Most edges are tight; nodes behind them go on a stack, which is cheaper than the heap.
    """
    tail, head, out_start, outgoing, in_start, incoming = graph
    heap = [(0.0, source)]
    distance[source], stacked, settled = 0.0, 0, 0
    reach, rise, sink = 0.0, np.inf, NONE
    while reach < rise and (stacked or (heap and heap[0][0] < rise)):
        if stacked:
            stacked -= 1
            node = scratch[STACK, stacked]
        else:
            reach, node = heappop(heap)
            if reach > distance[node]:
                continue
        scratch[SETTLED, settled] = node
        settled += 1
        stop = reach if force[node] < 0 else reach + max(0.0, upper[node] - value[node])
        if stop < rise:
            rise, sink = stop, node
        for slot in range(out_start[node], out_start[node + 1]):
            edge = outgoing[slot]
            pushed = head[edge]
            slack = value[pushed] - value[node] - gap[edge]
            further = reach + slack if slack > TIGHT else reach
            if further < rise and further < distance[pushed]:
                distance[pushed], scratch[VIA, pushed] = further, edge
                if further > reach:
                    heappush(heap, (further, pushed))
                else:
                    scratch[STACK, stacked] = pushed
                    stacked += 1
        for slot in range(in_start[node], in_start[node + 1]):
            edge = incoming[slot]
            if flow[edge] > 0 and reach < distance[tail[edge]]:
                distance[tail[edge]], scratch[VIA, tail[edge]], scratch[STACK, stacked] = reach, edge, tail[edge]
                stacked += 1
    if sink == NONE:
        raise ArithmeticError("the objective is unbounded")
    for slot in range(settled):
        node = scratch[SETTLED, slot]
        value[node], distance[node] = value[node] + rise - distance[node], np.inf
    for slot in range(stacked):
        distance[scratch[STACK, slot]] = np.inf
    for _, node in heap:
        distance[node] = np.inf
    return sink


@kernel
def _drop_to_earliest(graph: Graph, gap: Floats, lower: Floats, force: Ints, value: Floats, flow: Ints) -> None:
    """Find the least solution that keeps the edges with flow tight, which keeps the optimum.

    It sweeps as `raise_to_least` does, but also back along those edges. Calling that in turns is a fifth slower.
    """
    tail, head, out_start, outgoing, in_start, incoming = graph
    for node in range(len(value)):
        if force[node] <= 0:
            value[node] = lower[node]
    raised = np.ones(len(value), dtype=np.bool_)
    for sweep in range(len(value) + 1):  # enough in theory; rounding at huge times could go on for ever
        backwards, again = sweep % 2 == 1, False
        for position in range(len(value)):
            node = len(value) - 1 - position if backwards else position
            if not raised[node]:
                continue
            raised[node] = False
            for slot in range(out_start[node], out_start[node + 1]):
                edge = outgoing[slot]
                if value[node] + gap[edge] > value[head[edge]] + ROUNDING:
                    value[head[edge]], raised[head[edge]], again = value[node] + gap[edge], True, True
            for slot in range(in_start[node], in_start[node + 1]):
                edge = incoming[slot]
                if flow[edge] > 0 and value[node] - gap[edge] > value[tail[edge]] + ROUNDING:
                    value[tail[edge]], raised[tail[edge]], again = value[node] - gap[edge], True, True
        if not again:
            return
