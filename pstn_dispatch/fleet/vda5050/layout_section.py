"""Reads one of the `layouts` of the bridge's file."""

from __future__ import annotations

from pstn_dispatch.fleet.vda5050.routes import Approach, Layout, Point, Waypoint
from pstn_dispatch.plan.formats.fields import Fields
from pstn_dispatch.plan.formats.tree import Node
from pstn_dispatch.plan.problems import quoted


class LayoutReader:
    def __init__(self, fields: Fields) -> None:
        self._fields, self._problems = fields, fields.problems
        self._nodes: dict[str, Waypoint] = {}

    def read(self, name: str, node: Node) -> Layout:
        given = self._fields.record(node, f"the layout {quoted(name)}", ("nodes", "places"), ("edges",))
        written = self._fields.named(given.get("nodes"), "'nodes'")
        self._nodes = {node_id: self._waypoint(node_id, entry) for node_id, entry in written.items()}
        if "nodes" in given and not written:
            self._problems.add(given["nodes"].key_line, "the layout has no nodes", "Add some, as 'N1: {x: 0, y: 0}'")
        return Layout(name, self._nodes, self._places(given.get("places")), self._edge_ids(given.get("edges")))

    def _waypoint(self, node_id: str, node: Node) -> Waypoint:
        given = self._fields.record(node, f"the node {quoted(node_id)}", ("x", "y"), ("yaw",))
        point = Point(*(self._fields.metres(given.get(key), f"'{key}'") or 0.0 for key in ("x", "y")))
        return Waypoint(node_id, point, self._fields.radians(given.get("yaw"), f"the yaw of {quoted(node_id)}"))

    def _places(self, node: Node | None) -> dict[str, Approach]:
        places: dict[str, Approach] = {}
        owners: dict[Point | None, str] = {}
        for name, entry in self._fields.named(node, "'places'").items():
            given = self._fields.record(entry, f"the place {quoted(name)}", ("node",), ("via", "from"))
            if (goal := self._node_id(given.get("node"))) is None:
                continue
            if (other := owners.setdefault(self._nodes[goal].point, name)) != name:
                message = f"the places {quoted(other)} and {quoted(name)} are at one point, so a goal could mean either"
                self._problems.add(entry.key_line, message, "Keep one of them")
            via_from = {
                start: self._way(way, goal, start)
                for way in self._fields.named(given.get("from"), "'from'").values()
                if (start := self._node_id(way.key))
            }
            places[name] = Approach(goal, self._way(given.get("via"), goal), via_from)
        return places

    def _way(self, node: Node | None, *ends: str) -> tuple[str, ...]:
        way: list[str] = []
        for item in self._fields.items(node, "the nodes on the way"):
            if (node_id := self._node_id(item)) in (*ends, *way):
                mend = "List only the nodes in between, each once"
                self._problems.add(item.line, f"the way passes the node {quoted(str(node_id))} twice", mend)
            elif node_id:
                way.append(node_id)
        return tuple(way)

    def _edge_ids(self, node: Node | None) -> dict[tuple[str, str], str]:
        forward: dict[tuple[str, str], str] = {}
        for edge_id, entry in self._fields.named(node, "'edges'").items():
            ends = [self._node_id(item) or "" for item in self._fields.items(entry, f"the edge {quoted(edge_id)}")]
            if len(ends) != 2:
                self._problems.add(entry.line, f"the edge {quoted(edge_id)} must join two nodes", "Write '[N1, N2]'")
            elif all(ends) and (other := forward.setdefault((ends[0], ends[1]), edge_id)) != edge_id:
                message = f"the edges {quoted(other)} and {quoted(edge_id)} join the same nodes"
                self._problems.add(entry.line, message, "Keep one of them")
        return {(end, start): edge_id for (start, end), edge_id in forward.items()} | forward

    def _node_id(self, node: Node | None) -> str | None:
        if node is None or (name := self._fields.name(node, "a node's id")) is None:
            return None
        if name in self._nodes:
            return name
        mend = self._problems.suggest(name, self._nodes, "Add it to 'nodes'")
        self._problems.add(node.line, f"the layout has no node {quoted(name)}", mend)
        return None
