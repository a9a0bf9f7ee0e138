"""The state machine that stands between the dispatcher's commands and one vehicle."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from pstn_dispatch.fleet.protocol.messages import Outcome
from pstn_dispatch.fleet.vda5050 import ids
from pstn_dispatch.fleet.vda5050.actions import UnusableTaskError
from pstn_dispatch.fleet.vda5050.cancellation import RESEND_PERIOD, Cancellation
from pstn_dispatch.fleet.vda5050.messages import CONNECTION, STATE, VISUALIZATION, Message, MessageWriter
from pstn_dispatch.fleet.vda5050.order import Order
from pstn_dispatch.fleet.vda5050.presence import Presence
from pstn_dispatch.fleet.vda5050.settings import VehicleSettings
from pstn_dispatch.fleet.vda5050.state import (
    MalformedMessageError,
    Position,
    State,
    read_online,
    read_position,
    read_state,
)
from pstn_dispatch.fleet.vda5050.task import Command, Task

CLAIM_TIME = 10.0  # seconds in which a retry may adopt an order that belongs to no attempt


class Ending(NamedTuple):
    outcome: Outcome
    detail: str = ""


@dataclass
class Output:
    """Messages for the broker, news of the command in hand, and warnings for the log."""

    messages: list[Message] = field(default_factory=list)
    progress: float | None = None
    ending: Ending | None = None
    warnings: list[str] = field(default_factory=list)


@dataclass
class _Attempt:
    task: Task
    resumed: bool
    ready_since: float = math.inf
    order: Order | None = None
    cancelling: bool = False


@dataclass
class _Stray:
    """An order of ours that the vehicle may still be driving, and that belongs to no attempt."""

    order_id: str
    cancel_at: float | None = None  # None until the vehicle is seen on it


class Vehicle:
    """Turns each command into at most one order, and the vehicle's states into the command's ending.

    It has no clock or socket: feed it, `tick` it several times a second, and act on `take`.
    A vehicle gets an order only while its latest state is current and shows it idle.
    """

    def __init__(self, settings: VehicleSettings) -> None:
        self.settings = settings
        self._writer = MessageWriter(settings)
        self._presence = Presence(settings.state_timeout)
        self._attempt: _Attempt | None = None
        self._cancellation: Cancellation | None = None
        self._stray: _Stray | None = None
        self._ever_heard = False
        self._last_complaints: dict[str, str] = {}
        self._output = Output()

    @property
    def blocking_reason(self) -> str:
        """Why the vehicle cannot take a task, or nothing."""
        state = self._presence.state
        if state is None:
            return self._presence.absence
        if state.blocking_reason or (self._attempt and self._attempt.order):
            return state.blocking_reason
        if self._cancellation:
            return f"stopping the order {self._cancellation.order_id!r}"
        if state.busy and not self._is_on_stray(state):
            return f"busy with the order {state.order_id!r}"
        return self._reason_not_to_set_out(state)

    def start(self, command: Command, now: float, *, resumed: bool = False) -> None:
        """`resumed` is for a command that an earlier process had in hand. It is looked for, and never sent."""
        try:
            self._attempt = _Attempt(Task(command, self.settings), resumed)
        except UnusableTaskError as error:
            self._output.ending = Ending(Outcome.FAILED, str(error))
            return
        if command.payload and not self._attempt.task.actions:
            self._output.warnings.append(f"gets nothing of the payload of {command.key.task!r}, which has no 'actions'")
        self.tick(now)

    def cancel(self, now: float) -> None:
        if attempt := self._attempt:
            attempt.cancelling = True
            if attempt.order:
                self._stop(attempt.order.order_id)
            elif not attempt.resumed:
                self._end(Outcome.CANCELLED, "cancelled before the order was sent")
            self.tick(now)

    def on_broker(self, connected: bool, now: float) -> None:
        self._presence.on_broker(connected, now)
        self.tick(now)

    def hear(self, topic: str, payload: bytes, now: float, *, retained: bool = False) -> None:
        """`topic` is the last level alone. What the broker has retained is old, and counts only for `connection`."""
        dialect = self.settings.dialect
        try:
            if topic == CONNECTION and payload:
                self._presence.on_connection(read_online(payload, dialect), now)
            elif topic == STATE and not retained:
                self._on_state(read_state(payload, dialect), now)
            elif topic == VISUALIZATION and not retained and self._attempt:
                self._note_progress(read_position(payload, dialect))
        except MalformedMessageError as error:
            if self._last_complaints.get(topic) != str(error):
                self._last_complaints[topic] = str(error)
                self._output.warnings.append(f"sent a message on {topic!r} that is ignored: {error}")
            if topic == STATE:
                self._presence.on_unreadable_state(str(error), now)
        self.tick(now)

    def tick(self, now: float) -> None:
        self._presence.check_silence(now)
        if self._presence.should_ask(now):
            self._output.messages.append(self._writer.state_request(ids.new_state_request_id()))
        if (state := self._presence.state) is None:
            self._attend_absent(now)
            return
        if self._cancellation and self._cancellation.is_confirmed(state):
            self._cancellation = None
        if self._attempt:
            self._attend(self._attempt, state, now)
        if not self._attempt:
            self._attend_stray(state, now)
        if self._cancellation and self._cancellation.should_send(state, now):
            self._output.messages.append(self._writer.cancel_order(self._cancellation.action_id))

    def take(self) -> Output:
        output, self._output = self._output, Output()
        return output

    def _on_state(self, state: State, now: float) -> None:
        if not self._ever_heard and state.busy and ids.task_of(state.order_id):
            self._stray = _Stray(state.order_id)
        self._ever_heard = True
        self._presence.on_state(state, now)
        if self._attempt and self._attempt.order:
            self._attempt.order.follow(state, now)
            self._note_progress(state.position)

    def _note_progress(self, position: Position | None) -> None:
        if self._attempt and (order := self._attempt.order):
            self._output.progress = order.progress(position.point if position else None)

    def _attend_absent(self, now: float) -> None:
        """A vehicle drives on while it is offline, so its task waits for it."""
        if (attempt := self._attempt) is None:
            return
        attempt.ready_since = math.inf
        if self._presence.absent_for(now) > self.settings.offline_timeout:
            if attempt.order:
                self._stray = _Stray(attempt.order.order_id)
            self._end(Outcome.FAILED, f"the vehicle has been offline for {self.settings.offline_timeout:g} s")

    def _attend(self, attempt: _Attempt, state: State, now: float) -> None:
        if attempt.order is None:
            self._adopt(attempt, state, now)
        order = attempt.order
        if order is None and attempt.resumed:
            self._end(Outcome.FAILED, "the bridge restarted, and the vehicle does not have the order")
        elif order is None:
            self._send_when_ready(attempt, state, now)
        elif attempt.cancelling:
            if self._cancellation is None:
                self._stray = _Stray(order.order_id, now)
                self._end(Outcome.SUCCEEDED if order.succeeded else Outcome.CANCELLED)
        elif order.succeeded:
            self._end(Outcome.SUCCEEDED)
        elif why := order.failure(state, self.settings.dialect.rejections, now):
            self._fail(order, why, state, now)
        elif not order.accepted:
            self._send_when_ready(attempt, state, now)

    def _adopt(self, attempt: _Attempt, state: State, now: float) -> None:
        """Take over an earlier attempt's order that has succeeded, or still can."""
        order = attempt.task.order_on_vehicle(state, now)
        if order is None or self._cancellation:
            return
        if order.order_id == attempt.task.order_id or order.succeeded or (state.busy and not order.has_failed_action):
            attempt.order, self._stray = order, None
            self._output.warnings.append(f"already has the order {order.order_id!r}, which is not sent again")
            if attempt.cancelling:
                self._stop(order.order_id)

    def _send_when_ready(self, attempt: _Attempt, state: State, now: float) -> None:
        if self._is_on_stray(state):
            self._stop(state.order_id)
        if self._cancellation or state.busy or state.blocking_reason or self._reason_not_to_set_out(state):
            attempt.ready_since = math.inf
            return
        attempt.ready_since = min(attempt.ready_since, now)
        if now - attempt.ready_since > self.settings.accept_timeout:
            self._give_up_sending(attempt, state, now)
        elif not state.driving:
            order = attempt.order = attempt.order or attempt.task.new_order(state, now)
            if now - order.sent_at >= RESEND_PERIOD:
                order.sends, order.sent_at = order.sends + 1, now
                self._output.messages.append(self._writer.order(order.order_id, order.route, order.actions))

    def _give_up_sending(self, attempt: _Attempt, state: State, now: float) -> None:
        seconds = f"{self.settings.accept_timeout:g} s"
        if attempt.order is None:
            self._end(Outcome.FAILED, f"the vehicle has been moving for {seconds} with no order")
            return
        errors = "; ".join(dict.fromkeys(map(str, state.errors)))
        why = f"the vehicle did not acknowledge the order in {seconds}" + (f", and reports {errors}" if errors else "")
        self._fail(attempt.order, why, state, now)

    def _reason_not_to_set_out(self, state: State) -> str:
        position, map_id = state.position, self.settings.map_id
        if state.field_violation:
            return "its protective field is violated"
        if position is None:
            return "" if self.settings.layout and state.last_node_id else "it does not know its position"
        return "" if position.map_id in ("", map_id) else f"on the map {position.map_id!r}, not {map_id!r}"

    def _attend_stray(self, state: State, now: float) -> None:
        if (stray := self._stray) and self._is_on_stray(state):
            if stray.cancel_at is None:
                stray.cancel_at = now + CLAIM_TIME
            # Actions that have begun are left to finish, and a later retry finds them done.
            if now >= stray.cancel_at and state.has_way_to_go and not self._cancellation:
                self._output.warnings.append(f"is on the order {stray.order_id!r}, which no task claims: cancelling it")
                self._stop(stray.order_id)

    def _is_on_stray(self, state: State) -> bool:
        return state.busy and self._stray is not None and self._stray.order_id == state.order_id

    def _fail(self, order: Order, why: str, state: State, now: float) -> None:
        """What is left of the order must not go on, and a copy that is still on its way must not begin."""
        self._stray = _Stray(order.order_id, now)
        if self._is_on_stray(state) or (not order.accepted and order.sends > 1):
            self._stop(order.order_id)
        self._end(Outcome.FAILED, why)

    def _stop(self, order_id: str) -> None:
        if self._cancellation is None:
            self._cancellation = Cancellation(order_id, self.settings.dialect.nothing_to_cancel)

    def _end(self, outcome: Outcome, detail: str = "") -> None:
        self._attempt, self._output.ending = None, Ending(outcome, detail)
