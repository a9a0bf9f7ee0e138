"""The nodes of an order, from where a vehicle stands to its goal."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

SAME_PLACE = 0.1  # metres between a goal and a place's node; a command has a pose, and no place's name


class Point(NamedTuple):
    x: float
    y: float


@dataclass(frozen=True)
class Waypoint:
    """A node of an order. `deviation` is how far from it a vehicle still counts as on it."""

    node_id: str
    point: Point | None
    theta: float | None = None
    deviation: float | None = None


Route = tuple[Waypoint, ...]


@dataclass(frozen=True)
class Approach:
    """The ways to one place's node: by `via`, unless the vehicle sets out from a node in `via_from`."""

    node_id: str
    via: tuple[str, ...] = ()
    via_from: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def nodes_after(self, start: str) -> tuple[str, ...]:
        """A vehicle that is already on one of the ways goes on along it."""
        if start in self.via_from:
            return (*self.via_from[start], self.node_id)
        for way in (self.via, *self.via_from.values()):
            if start in way:
                return (*way[way.index(start) + 1 :], self.node_id)
        return (*self.via, self.node_id)


@dataclass(frozen=True)
class Layout:
    """The nodes that some vehicles keep to. Each has a point."""

    name: str
    nodes: Mapping[str, Waypoint]
    places: Mapping[str, Approach]
    edge_ids: Mapping[tuple[str, str], str] = field(default_factory=dict)

    def approach_to(self, goal: Point) -> Approach | None:
        distance, approach = min(
            ((_distance(self.nodes[approach.node_id].point, goal), approach) for approach in self.places.values()),
            key=lambda pair: pair[0],
            default=(math.inf, None),
        )
        return approach if distance <= SAME_PLACE else None

    def route(self, here: Waypoint, last_node_id: str, approach: Approach | None) -> Route:
        """`here` is a temporary node under the vehicle. With no `approach`, the vehicle stays there."""
        start = self._node_under(here, last_node_id)
        if start and (approach is None or start.node_id == approach.node_id):
            return (start,)
        if approach is None:
            return (here,)
        if start is None and last_node_id == approach.node_id:
            return (here, self.nodes[last_node_id])  # it was stopped as it left that place
        if start is None and (passed := self.nodes.get(last_node_id)):
            # Between two nodes, the standard lets an order begin at the last one, with a range that reaches here.
            start = replace(passed, theta=None, deviation=_distance(passed.point, here.point) + (here.deviation or 0))
        start = start or here
        return (start, *(self.nodes[name] for name in approach.nodes_after(start.node_id)))

    def _node_under(self, here: Waypoint, last_node_id: str) -> Waypoint | None:
        if here.point is None:
            node = self.nodes.get(last_node_id, Waypoint(last_node_id, None))
        else:
            node = min(self.nodes.values(), key=lambda node: _distance(node.point, here.point))
            if _distance(node.point, here.point) > (here.deviation or 0):
                return None
        return replace(node, theta=None, deviation=here.deviation)


def share_driven(route: Route, nodes_passed: int, position: Point | None) -> float | None:
    """How much of the route's length lies behind the vehicle. None for a route of no length."""
    legs = [_distance(start.point, end.point) if start.point else 0.0 for start, end in pairwise(route)]
    if not 0 < sum(legs) < math.inf:
        return None
    ahead = max(1, nodes_passed)
    if ahead >= len(route):
        return 1.0
    to_next = legs[ahead - 1] if position is None else _distance(position, route[ahead].point)
    return max(0.0, 1 - (to_next + sum(legs[ahead:])) / sum(legs))


def _distance(one: Point | None, other: Point | None) -> float:
    return math.inf if one is None or other is None else math.dist(one, other)
