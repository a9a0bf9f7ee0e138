"""Writes what a vehicle is sent: orders and instant actions."""

from __future__ import annotations

import json
import math
from collections import Counter
from collections.abc import Mapping
from datetime import datetime, timezone
from itertools import pairwise
from typing import Any, NamedTuple

from pstn_dispatch.fleet.vda5050.actions import Action
from pstn_dispatch.fleet.vda5050.routes import Route, Waypoint
from pstn_dispatch.fleet.vda5050.settings import VehicleSettings

ORDER, INSTANT_ACTIONS = "order", "instantActions"
STATE, CONNECTION, VISUALIZATION = "state", "connection", "visualization"
SUBSCRIPTIONS = {CONNECTION: 1, STATE: 0, VISUALIZATION: 0}  # with the standard's quality of service


class Message(NamedTuple):
    topic: str
    payload: str


class MessageWriter:
    """Writes one vehicle's messages, and numbers those of each topic."""

    def __init__(self, vehicle: VehicleSettings) -> None:
        self._vehicle, self._dialect = vehicle, vehicle.dialect
        self._counts: Counter[str] = Counter()

    def order(self, order_id: str, route: Route, actions: Mapping[str, Action]) -> Message:
        """The whole route is released at once. The actions, by their ids, are done at its last node."""
        nodes = [self._node(waypoint, 2 * index) for index, waypoint in enumerate(route)]
        nodes[-1]["actions"] = [{"actionId": action_id, **action} for action_id, action in actions.items()]
        edges = [self._edge(start, end, 2 * index + 1) for index, (start, end) in enumerate(pairwise(route))]
        return self._message(ORDER, {"orderId": order_id, "orderUpdateId": 0, "nodes": nodes, "edges": edges})

    def cancel_order(self, action_id: str) -> Message:
        return self._instant_action("cancelOrder", action_id, "HARD")

    def state_request(self, action_id: str) -> Message:
        return self._instant_action("stateRequest", action_id, "NONE")

    def _instant_action(self, kind: str, action_id: str, blocking: str) -> Message:
        action = dict.fromkeys(self._dialect.instant_action_type, kind)
        action |= {"actionId": action_id, "blockingType": blocking}
        return self._message(INSTANT_ACTIONS, {key: [action] for key in self._dialect.instant_actions})

    def _node(self, waypoint: Waypoint, sequence_id: int) -> dict[str, Any]:
        node: dict[str, Any] = {"nodeId": waypoint.node_id, "sequenceId": sequence_id, "released": True, "actions": []}
        if waypoint.point is not None:
            node["nodePosition"] = position = {**waypoint.point._asdict(), "mapId": self._vehicle.map_id}
            if waypoint.theta is not None:
                position["theta"] = math.remainder(waypoint.theta, math.tau)
            if waypoint.deviation is not None:
                position.update(dict.fromkeys(self._dialect.deviation, waypoint.deviation))
        return node

    def _edge(self, start: Waypoint, end: Waypoint, sequence_id: int) -> dict[str, Any]:
        layout, ends = self._vehicle.layout, (start.node_id, end.node_id)
        edge_id = layout.edge_ids.get(ends, "-".join(ends)) if layout else f"{end.node_id}.in"
        return {
            "edgeId": edge_id,
            "sequenceId": sequence_id,
            "released": True,
            "startNodeId": start.node_id,
            "endNodeId": end.node_id,
            "actions": [],
        }

    def _message(self, topic: str, body: Mapping[str, Any]) -> Message:
        header = {
            "headerId": self._counts[topic] % 2**32,
            "timestamp": datetime.now(timezone.utc).isoformat(timespec="milliseconds").replace("+00:00", "Z"),
            "version": self._dialect.version,
            "manufacturer": self._vehicle.manufacturer,
            "serialNumber": self._vehicle.serial_number,
        }
        self._counts[topic] += 1
        return Message(self._vehicle.topic(topic), json.dumps({**header, **body}))
