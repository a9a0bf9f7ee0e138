"""The robot's end of the protocol."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from pstn_dispatch.fleet.protocol.messages import Arrival, Cancel, Condition, Heartbeat, Key, Outcome, Start

REMEMBERED_TASKS = 10_000
REMEMBERED_CANCELS = 100
RECEIPT_WAIT = 0.3  # seconds in which an arrival is not repeated, as its receipt is probably on the way


@dataclass(frozen=True)
class _Ending:
    key: Key
    outcome: Outcome
    time: float
    detail: str


class Receiver:
    """Decides which commands to obey, and remembers how they ended.

    A command is obeyed once however often it comes, and a task that has succeeded is never
    done again in the same run. `now` is any clock that runs at the plan's rate and never goes back.
    """

    def __init__(self, boot_id: str) -> None:
        self.boot_id = boot_id
        self.in_hand: Key | None = None
        self.condition: Condition | None = None  # None until the robot has said whether it is available
        self._last_taken: Key | None = None
        self._cancelling = False
        self._endings: dict[tuple[str, str], _Ending] = {}
        self._cancelled_while_busy: dict[Key, float] = {}
        self._unreceipted: _Ending | None = None
        self._reported_at = -math.inf

    def set_available(self, available: bool, reason: str = "") -> None:
        self.condition = Condition(self.boot_id, available, "" if available else reason)

    def on_start(self, command: Start) -> bool:
        """Whether to begin the task now. A command that finds the robot busy or unavailable will come again."""
        key = command.key
        if not self._is_for_me(command) or self.in_hand is not None or self._answer_from_memory(key):
            return False
        if key in self._cancelled_while_busy:
            self._remember_cancel(key, self._cancelled_while_busy.pop(key))
            return False
        if self.condition and not self.condition.available:
            return False
        self.in_hand = self._last_taken = key
        self._cancelling = False
        if self._unreceipted and self._unreceipted.key.run_id == key.run_id:
            self._unreceipted = None  # the dispatcher has moved on
        return True

    def on_cancel(self, command: Cancel, now: float) -> bool:
        """Whether to stop the task in hand. It stays in hand until `finish`."""
        key = command.key
        if not self._is_for_me(command):
            return False
        if key == self.in_hand:
            first, self._cancelling = not self._cancelling, True
            return first
        if self.in_hand is not None:
            self._cancelled_while_busy[key] = now
            if len(self._cancelled_while_busy) > REMEMBERED_CANCELS:
                del self._cancelled_while_busy[next(iter(self._cancelled_while_busy))]
        elif not self._answer_from_memory(key):
            self._remember_cancel(key, now)
        return False

    def on_receipt(self, key: Key) -> None:
        if self._unreceipted and self._unreceipted.key == key:
            self._unreceipted = None

    def finish(self, key: Key, outcome: Outcome, time: float, detail: str = "") -> bool:
        """End the task in hand. False, and no change, if `key` is not that task."""
        if key != self.in_hand:
            return False
        self.in_hand = None
        self._remember(_Ending(key, outcome, time, detail))
        return True

    def report(self, now: float, uptime: float) -> list[Arrival | Heartbeat]:
        """What to publish, at every beat and after every change."""
        heartbeat = Heartbeat(self.boot_id, uptime, self._last_taken, ended=self.in_hand is None)
        if (ending := self._unreceipted) is None or uptime - self._reported_at < RECEIPT_WAIT:
            return [heartbeat]
        self._reported_at = uptime
        return [Arrival(ending.key, ending.outcome, max(0.0, now - ending.time), ending.detail, uptime), heartbeat]

    def _is_for_me(self, command: Start | Cancel) -> bool:
        # An earlier process of this robot may have obeyed a command that was addressed to it.
        return command.boot_id in ("", self.boot_id)

    def _answer_from_memory(self, key: Key) -> bool:
        """Whether what is remembered settles this command. If so, its answer is queued again."""
        ending = self._endings.get(key[:2])
        if ending is None or (key.attempt > ending.key.attempt and ending.outcome != Outcome.SUCCEEDED):
            return False
        # A late copy of an old command must not displace an arrival that the dispatcher still lacks.
        waiting = self._unreceipted
        displaces = waiting is not None and waiting.key.run_id == key.run_id and waiting.key.task != key.task
        if key.attempt >= ending.key.attempt and not displaces:
            self._remember(replace(ending, key=key))
        return True

    def _remember_cancel(self, key: Key, time: float) -> None:
        """The cancel overtook its command, which must not start when it comes."""
        self._remember(_Ending(key, Outcome.CANCELLED, time, "cancelled before it started"))

    def _remember(self, ending: _Ending) -> None:
        self._endings[ending.key[:2]] = self._unreceipted = ending
        self._reported_at = -math.inf
        if len(self._endings) > REMEMBERED_TASKS:
            del self._endings[next(iter(self._endings))]
