"""An order that a vehicle was given, and what the vehicle's states say has become of it."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Mapping

from pstn_dispatch.fleet.vda5050.actions import Action
from pstn_dispatch.fleet.vda5050.messages import ORDER
from pstn_dispatch.fleet.vda5050.routes import Point, Route, share_driven
from pstn_dispatch.fleet.vda5050.state import FAILED, FINISHED, ActionState, State, VehicleError

SETTLING_TIME = 2.0  # a vehicle may spread one change over several states, and look idle in between
DRIVING_SHARE = 0.8  # of a task that ends with actions, whose length nothing tells


class Order:
    """`before` is the state in which it was first sent. An adopted order has none, and its route is unknown."""

    def __init__(
        self,
        order_id: str,
        actions: Mapping[str, Action],
        last_node_id: str | None,
        route: Route = (),
        before: State | None = None,
    ) -> None:
        self.order_id, self.actions, self.route, self.before = order_id, actions, route, before
        self.accepted = before is None
        self.sends, self.sent_at = 0, -math.inf
        self._last_node_id = last_node_id
        self._action_states: dict[str, ActionState] = {}
        self._nodes_passed = 0
        self._position: Point | None = None
        self._at_last_node = False
        self._idle_since = math.inf

    def follow(self, state: State, now: float) -> None:
        if state.order_id != self.order_id:
            return
        self.accepted = True
        self._action_states |= {name: state.actions[name] for name in self.actions if name in state.actions}
        self._idle_since = math.inf if state.busy else min(self._idle_since, now)
        index = state.last_sequence_id // 2
        # Until it passes the first node, a vehicle still names the last one of the order before.
        if 0 <= index < len(self.route) and self.route[index].node_id == state.last_node_id:
            self._nodes_passed = index + 1
        reached = self._last_node_id in (None, state.last_node_id) and self._nodes_passed == len(self.route)
        self._at_last_node = reached and not state.has_way_to_go

    @property
    def succeeded(self) -> bool:
        return self._at_last_node and all(self._status(name) == FINISHED for name in self.actions)

    @property
    def has_failed_action(self) -> bool:
        return any(self._status(name) == FAILED for name in self.actions)

    @property
    def unfinished_actions(self) -> int:
        """How many there are, from the first that has not finished to the last."""
        finished = [self._status(name) == FINISHED for name in self.actions]
        return len(finished) - [*finished, False].index(False)

    def failure(self, state: State, rejections: Collection[str], now: float) -> str:
        """Why the order cannot succeed any more, or nothing."""
        if state.fatal_error:
            return f"the vehicle has a fatal error: {state.fatal_error}"
        if not self.accepted:
            return self._failure_before_acceptance(state, rejections)
        if state.order_id != self.order_id:
            return _explained("the vehicle has dropped the order", state.blocking_reason or "it may have restarted")
        if self.has_failed_action and self._at_last_node and state.takes_commands:
            return self._failed_action(state)
        if self.has_failed_action or now - self._idle_since >= SETTLING_TIME:
            where = "with actions unfinished" if self._at_last_node else "before its last node"
            errors = _in_words([error for error in state.errors if error.mentions(self.order_id, *self.actions)])
            return _explained(f"the order ended {where}", state.blocking_reason or errors or "cancelled at the vehicle")
        return ""

    def progress(self, position: Point | None) -> float | None:
        """Of a vehicle that never tells its position, it is as of the last node passed."""
        self._position = position or self._position
        share = share_driven(self.route, self._nodes_passed, self._position) if self.accepted else None
        return share * DRIVING_SHARE if share and self.actions else share

    def _status(self, action_id: str) -> str:
        return self._action_states[action_id].status if action_id in self._action_states else ""

    def _failure_before_acceptance(self, state: State, rejections: Collection[str]) -> str:
        assert self.before is not None
        new_errors = Counter(state.errors) - Counter(self.before.errors)
        if refusals := [error for error in new_errors if self._is_rejection(error, rejections)]:
            return f"the vehicle rejected the order: {_in_words(refusals)}"
        # It may have done the order unheard. Having forgotten it, it would take a repeat for a new one.
        if state.header_id < self.before.header_id or state.order_id != self.before.order_id:
            return "the vehicle restarted or took another order before it acknowledged this one"
        return ""

    def _is_rejection(self, error: VehicleError, rejections: Collection[str]) -> bool:
        if error.mentions(self.order_id, *self.actions):
            return True
        of_another = error.referenced("orderId") or error.referenced("actionId")
        of_another_topic = any(not topic.endswith(ORDER) for topic in error.referenced("topic"))
        return error.kind in rejections and not of_another and not of_another_topic

    def _failed_action(self, state: State) -> str:
        name = next(name for name in self.actions if self._status(name) == FAILED)
        errors = _in_words([error for error in state.errors if error.mentions(name)])
        words = "; ".join(filter(None, (self._action_states[name].result, errors)))
        return _explained(f"the action {self.actions[name]['actionType']!r} failed", words)


def _in_words(errors: Collection[VehicleError]) -> str:
    return "; ".join(dict.fromkeys(map(str, errors)))


def _explained(what: str, why: str) -> str:
    return f"{what}: {why}" if why else what
