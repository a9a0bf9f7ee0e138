"""A dispatcher's command, in the terms of one vehicle."""

from __future__ import annotations

import math
from typing import NamedTuple

from pstn_dispatch.fleet.protocol.messages import Key
from pstn_dispatch.fleet.vda5050 import ids
from pstn_dispatch.fleet.vda5050.actions import Action, UnusableTaskError, read_actions
from pstn_dispatch.fleet.vda5050.order import Order
from pstn_dispatch.fleet.vda5050.routes import SAME_PLACE, Approach, Point, Route, Waypoint
from pstn_dispatch.fleet.vda5050.settings import VehicleSettings
from pstn_dispatch.fleet.vda5050.state import State


class Goal(NamedTuple):
    x: float
    y: float
    yaw: float = 0.0
    frame: str = "map"


class Command(NamedTuple):
    key: Key
    goal: Goal | None = None
    payload: str = ""


class Task:
    """Makes the order for a command, or finds it on the vehicle. Raises `UnusableTaskError` if there can be none."""

    def __init__(self, command: Command, vehicle: VehicleSettings) -> None:
        self.order_id = ids.order_id(command.key, [command.goal, command.payload])
        self.actions = read_actions(command.payload)
        self._goal, self._vehicle = command.goal, vehicle
        if self._goal is None and not self.actions:
            raise UnusableTaskError("the task has no goal and its payload has no actions. Give it one or the other")
        self._approach = None if self._goal is None else self._find_approach(self._goal)

    def new_order(self, state: State, now: float) -> Order:
        """From where the vehicle stands, and without the actions that the attempt before has finished."""
        earlier = self.order_on_vehicle(state, now)
        first = len(self.actions) - earlier.unfinished_actions if earlier else 0
        route = self._route(state)
        return Order(self.order_id, self._actions_of(self.order_id, first), route[-1].node_id, route, state)

    def order_on_vehicle(self, state: State, now: float) -> Order | None:
        """The vehicle's current or last order, if that is of any attempt at this task."""
        order_id = state.order_id
        if ids.task_of(order_id) != ids.task_of(self.order_id):
            return None
        listed = (index for index in range(len(self.actions)) if ids.action_id(order_id, index) in state.actions)
        last_node_id = self._approach.node_id if self._approach else ids.goal_node_id(order_id)
        order = Order(order_id, self._actions_of(order_id, next(listed, 0)), last_node_id if self._goal else None)
        order.follow(state, now)
        return order

    def _actions_of(self, order_id: str, first: int) -> dict[str, Action]:
        return {ids.action_id(order_id, index): self.actions[index] for index in range(first, len(self.actions))}

    def _route(self, state: State) -> Route:
        point = state.position.point if state.position else None
        here = Waypoint(ids.start_node_id(self.order_id), point, deviation=self._vehicle.tolerance)
        if layout := self._vehicle.layout:
            return layout.route(here, state.last_node_id, self._approach)
        if (goal := self._goal) is None:
            return (here,)
        return (here, Waypoint(ids.goal_node_id(self.order_id), Point(goal.x, goal.y), goal.yaw))

    def _find_approach(self, goal: Goal) -> Approach | None:
        vehicle = self._vehicle
        if not all(map(math.isfinite, (goal.x, goal.y, goal.yaw))):
            raise UnusableTaskError("the goal is not a finite pose")
        if goal.frame.lstrip("/") not in ("", vehicle.frame.lstrip("/"), vehicle.map_id):
            raise UnusableTaskError(
                f"the goal is in the frame {goal.frame!r}, and the vehicle's map in {vehicle.frame!r}. "
                "Change the place's 'frame', or the robot's in the bridge's file"
            )
        if vehicle.layout is None:
            return None
        if approach := vehicle.layout.approach_to(Point(goal.x, goal.y)):
            return approach
        raise UnusableTaskError(
            f"the layout {vehicle.layout.name!r} has no place within {SAME_PLACE:g} m of the goal "
            f"({goal.x:g}, {goal.y:g}). Add it to the layout's 'places' in the bridge's file"
        )
