"""Maximise a linear objective over difference constraints, through the dual min-cost flow.

Think of each objective coefficient as a force on its node. A tight edge passes force on from
its tail to its head, and that is its flow. A solution is optimal when every node's net force
is zero or presses it against one of its own bounds: this is complementary slackness.
"""

from __future__ import annotations

from heapq import heapify, heappop, heappush

import numpy as np

from pstn_dispatch.solve.graph import NONE, Graph
from pstn_dispatch.solve.jit import Floats, Ints, kernel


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
    """Successive shortest paths, with `value` as the potentials and slack as the length.

    Each search stops at the first bound or opposite force, so it stays near its source.
    """
    tail, head, out_start, outgoing, in_start, incoming = graph
    distance, via = np.full(len(value), np.inf), np.full(len(value), NONE)
    for source in range(len(value)):
        while force[source] > 0 and value[source] < upper[source]:
            distance[source] = 0.0
            heap, seen = [(0.0, source)], [source]
            rise, sink = np.inf, NONE
            while heap and heap[0][0] < rise:
                reach, node = heappop(heap)
                if reach > distance[node]:
                    continue
                stop = reach if force[node] < 0 else reach + max(0.0, upper[node] - value[node])
                if stop < rise:
                    rise, sink = stop, node
                for slot in range(out_start[node], out_start[node + 1]):
                    edge = outgoing[slot]
                    further = reach + max(0.0, value[head[edge]] - value[node] - gap[edge])
                    if further < rise and further < distance[head[edge]]:
                        distance[head[edge]], via[head[edge]] = further, edge
                        heappush(heap, (further, head[edge]))
                        seen.append(head[edge])
                for slot in range(in_start[node], in_start[node + 1]):
                    edge = incoming[slot]
                    if flow[edge] > 0 and reach < distance[tail[edge]]:
                        distance[tail[edge]], via[tail[edge]] = reach, edge
                        heappush(heap, (reach, tail[edge]))
                        seen.append(tail[edge])
            if sink == NONE:
                raise ArithmeticError("the objective is unbounded")
            for node in seen:
                if distance[node] < rise:
                    value[node] += rise - distance[node]
                distance[node] = np.inf
            if force[sink] >= 0:
                value[sink] = max(value[sink], upper[sink])  # exactly, whatever the rounding
            force[source] -= 1
            force[sink] += 1
            while sink != source:
                edge = via[sink]
                flow[edge] += 1 if head[edge] == sink else -1
                sink = tail[edge] if head[edge] == sink else head[edge]


@kernel
def _drop_to_earliest(graph: Graph, gap: Floats, lower: Floats, force: Ints, value: Floats, flow: Ints) -> None:
    """Let each node fall as far as it can while edges with flow stay tight, which keeps the optimum."""
    tail, head, out_start, outgoing, in_start, incoming = graph
    fall = np.empty(len(value))
    for node in range(len(value)):
        fall[node] = 0.0 if force[node] > 0 else max(0.0, value[node] - lower[node])
    heap = [(fall[node], node) for node in range(len(value))]
    heapify(heap)
    while heap:
        reach, node = heappop(heap)
        if reach > fall[node]:
            continue
        for slot in range(out_start[node], out_start[node + 1]):
            edge = outgoing[slot]
            further = reach + max(0.0, value[head[edge]] - value[node] - gap[edge])
            if further < fall[head[edge]]:
                fall[head[edge]] = further
                heappush(heap, (further, head[edge]))
        for slot in range(in_start[node], in_start[node + 1]):
            edge = incoming[slot]
            if flow[edge] > 0 and reach < fall[tail[edge]]:
                fall[tail[edge]] = reach
                heappush(heap, (reach, tail[edge]))
    for node in range(len(value)):
        value[node] -= fall[node]
