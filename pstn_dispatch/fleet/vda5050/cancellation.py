"""One `cancelOrder`, from its sending to its confirmation."""

from __future__ import annotations

import math

from pstn_dispatch.fleet.vda5050.ids import new_cancel_id
from pstn_dispatch.fleet.vda5050.state import State

RESEND_PERIOD = 1.0
UNANSWERED_SENDS = 5  # after which an idle vehicle is taken to have nothing to say


class Cancellation:
    """Confirmed once the vehicle stands idle and has answered, so that the cancel cannot hit the next order."""

    def __init__(self, order_id: str, nothing_to_cancel: str) -> None:
        self.order_id, self.action_id = order_id, new_cancel_id()
        self._nothing_to_cancel = nothing_to_cancel
        self._answered = False
        self._sends, self._sent_at = 0, -math.inf
        self._old_refusals = 0

    def is_confirmed(self, state: State) -> bool:
        if state.busy:
            return state.order_id != self.order_id  # what it is busy with is not for us to cancel
        if not state.takes_commands:
            return True
        return not state.driving and (self._is_answered(state) or self._sends >= UNANSWERED_SENDS)

    def should_send(self, state: State, now: float) -> bool:
        action = state.actions.get(self.action_id)
        stopping = (action and not action.ended) or (self._is_answered(state) and not state.busy)
        if stopping or not state.takes_commands or now - self._sent_at < RESEND_PERIOD:
            return False
        if self._answered:  # and yet it goes on, and would ignore an id that it knows
            self.action_id, self._answered, self._sends = new_cancel_id(), False, 0
        if not self._sends:
            self._old_refusals = self._refusals(state)
        self._sends, self._sent_at = self._sends + 1, now
        return True

    def _is_answered(self, state: State) -> bool:
        """Remembered, because some vehicles show an answer in only a few states."""
        action = state.actions.get(self.action_id)
        refused = any(error.mentions(self.action_id) for error in state.errors)
        if action.ended if action else refused or (self._sends and self._refusals(state) > self._old_refusals):
            self._answered = True
        return self._answered

    def _refusals(self, state: State) -> int:
        return sum(error.kind == self._nothing_to_cancel and not error.references for error in state.errors)
