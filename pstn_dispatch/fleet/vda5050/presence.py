"""Whether a vehicle can be heard, and when to ask it for its state."""

from __future__ import annotations

import math

from pstn_dispatch.fleet.vda5050.state import State

NO_BROKER = "offline: no connection to the broker"
NO_STATE = "offline: it has sent no state"
FIRST_REQUEST_WAIT, LONGEST_REQUEST_WAIT = 1.0, 30.0
OVERDUE = 0.75  # of the time-out, which by default is past the 30 s in which the standard promises a state


class Presence:
    """`state` is the vehicle's latest, or None if that may be out of date. `absence` then says why."""

    def __init__(self, state_timeout: float) -> None:
        self.state: State | None = None
        self.absence = NO_BROKER
        self._state_timeout = state_timeout
        self._heard_at = -math.inf
        self._absent_since = math.inf  # the broker's absence is not the vehicle's
        self._ask_at, self._wait = math.inf, FIRST_REQUEST_WAIT

    def on_broker(self, connected: bool, now: float) -> None:
        self.state = None
        self.absence, self._absent_since = (NO_STATE, now) if connected else (NO_BROKER, math.inf)
        self._ask_from(self._absent_since)

    def on_connection(self, online: bool, now: float) -> None:
        if not online:
            self._lose("offline", now)
            self._ask_from(math.inf)
        elif self.state is None:
            self.absence = NO_STATE
            self._ask_from(now)

    def on_state(self, state: State, now: float) -> None:
        self.state, self.absence, self._heard_at, self._absent_since = state, "", now, math.inf
        self._ask_from(now + OVERDUE * self._state_timeout)

    def on_unreadable_state(self, why: str, now: float) -> None:
        """It may have told of an emergency stop, or of the order's end, so another is asked for."""
        self._ask_at = min(self._ask_at, now + self._wait)
        if self.state is None:
            self.absence = f"its state cannot be read: {why}"

    def check_silence(self, now: float) -> None:
        if self.state and now - self._heard_at > self._state_timeout:
            self._lose(f"offline: it has sent no state for {self._state_timeout:g} s", now)

    def absent_for(self, now: float) -> float:
        return max(0.0, now - self._absent_since)

    def should_ask(self, now: float) -> bool:
        """Ever more rarely, since a vehicle lists each request in its states until its next order."""
        if now < self._ask_at:
            return False
        self._ask_at, self._wait = now + self._wait, min(2 * self._wait, LONGEST_REQUEST_WAIT)
        return True

    def _lose(self, why: str, now: float) -> None:
        self.state, self.absence, self._absent_since = None, why, min(self._absent_since, now)

    def _ask_from(self, time: float) -> None:
        self._ask_at, self._wait = time, FIRST_REQUEST_WAIT
