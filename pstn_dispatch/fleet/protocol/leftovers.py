"""Clearing robots of what runs that are over have left with them."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable

from pstn_dispatch.fleet.protocol.messages import Arrival, Cancel, FromRobot, Heartbeat, Key, Receipt

KEPT = 1000
CANCEL_PERIOD = 0.25  # a robot answers a cancel with a heartbeat, which must not draw another at once


class Leftovers:
    """Answers for the runs that a dispatcher has closed. It outlives them, and needs no journal."""

    def __init__(self) -> None:
        self.robots: set[str] = set()  # those that have not been seen free since
        self._runs: deque[str] = deque(maxlen=KEPT)
        self._commands: deque[Key] = deque(maxlen=KEPT)
        self._cancelled_at: dict[str, float] = {}

    def add_run(self, run_id: str, robots: Iterable[str]) -> None:
        self._runs.append(run_id)
        self.robots.update(robots)

    def add_command(self, robot: str, key: Key) -> None:
        """A command of some other dispatcher's run, which the operator wants stopped."""
        self._commands.append(key)
        self.robots.add(robot)

    def answer(self, robot: str, message: FromRobot, steady: float) -> Cancel | Receipt | None:
        if isinstance(message, Arrival) and message.key.run_id in self._runs:
            return Receipt(message.key)
        if isinstance(message, Heartbeat):
            if (key := message.busy_with) is None:
                self.robots.discard(robot)
            elif key.run_id in self._runs or key in self._commands:
                if steady - self._cancelled_at.get(robot, -math.inf) < CANCEL_PERIOD:
                    return None
                self._cancelled_at[robot] = steady
                return Cancel(key, message.boot_id, "its run is over")
        return None
