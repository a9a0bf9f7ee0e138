"""What a robot's heartbeats say about it."""

from __future__ import annotations

import math
from collections import deque
from enum import Enum, auto

from pstn_dispatch.fleet.protocol.messages import Condition, Heartbeat, Key

BEATS_KEPT = 20  # enough for one to have come quickly, and too few for the clocks to drift apart
PROCESSES_KEPT = 20


class Heard(Enum):
    """What a heartbeat turned out to be."""

    FRESH = auto()
    STALE = auto()
    BACK = auto()
    RESTARTED = auto()
    TWIN = auto()


class Listener(Enum):
    """Who subscribes to a robot's commands."""

    UNKNOWN = auto()
    NOBODY = auto()
    PERSON = auto()  # only `ros2 topic echo`
    ROBOT = auto()


class Contact:
    """Follows one process of a robot. Times are steady seconds.

    Another process takes its place only once it has gone silent, so neither a late heartbeat
    from before a restart nor a second process with the same name can pass for a restart.
    """

    def __init__(self, silence_timeout: float) -> None:
        self.listener = Listener.UNKNOWN
        self.boot_id: str | None = None
        self.last: Heartbeat | None = None
        self.silent = False
        self.in_doubt = False  # a new process has appeared, and this one has not been heard since
        self.known_at = -math.inf  # when the last heartbeat was sent
        self._condition: Condition | None = None
        self._births: deque[float] = deque(maxlen=BEATS_KEPT)
        self._other_processes: deque[str] = deque(maxlen=PROCESSES_KEPT)
        self._heard_at = -math.inf
        self._silence_timeout = silence_timeout

    @property
    def has_heartbeat(self) -> bool:
        return self.boot_id is not None

    @property
    def reachable(self) -> bool:
        if self.has_heartbeat:
            return not self.silent and self.listener is not Listener.NOBODY
        return self.listener in (Listener.PERSON, Listener.ROBOT)

    @property
    def why_unavailable(self) -> str:
        """Empty if the robot is available."""
        condition = self._condition
        if condition is None or condition.available or self.silent or not self._is_its_own(condition):
            return ""
        return condition.reason or "it gives no reason"

    @property
    def busy_with(self) -> Key | None:
        return self.last.busy_with if self.last else None

    @property
    def born_by(self) -> float:
        """When the process started, at the latest: delay only makes it look younger."""
        return min(self._births, default=math.inf)

    def has_ended(self, key: Key) -> bool:
        """Whether the last heartbeat says that an attempt at this task is over."""
        last = self.last
        return bool(last and last.ended and last.key and last.key._replace(attempt=0).means(key))

    def expect(self, boot_id: str, now: float) -> None:
        """After the dispatcher's restart: this is the process that was commanded."""
        self.boot_id, self._heard_at = boot_id, now

    def allow_for_stall(self, seconds: float) -> None:
        self._heard_at += seconds

    def hear_condition(self, condition: Condition) -> None:
        if self._is_its_own(condition):
            self._condition = condition

    def hear(self, heartbeat: Heartbeat, now: float) -> Heard:
        restarted = self.has_heartbeat and heartbeat.boot_id != self.boot_id
        if restarted and not self._is_overdue(now):
            if heartbeat.boot_id not in self._other_processes:
                self._other_processes.append(heartbeat.boot_id)
                self.in_doubt = True
            return Heard.TWIN
        younger = self.last is not None and heartbeat.uptime < self.last.uptime
        if younger and not restarted and heartbeat.boot_id and not self.silent:
            return Heard.STALE
        if restarted:
            self._other_processes.append(self.boot_id or "")
            self._condition = None
        if restarted or younger:  # a process may take over the boot id of the one before
            self._births.clear()
        was_silent = self.silent
        self.boot_id, self.last, self.silent, self.in_doubt = heartbeat.boot_id, heartbeat, False, False
        self._heard_at = self.known_at = now
        if 0 < heartbeat.uptime < math.inf:
            self._births.append(now - heartbeat.uptime)
            self.known_at = self.born_by + heartbeat.uptime
        return Heard.RESTARTED if restarted else Heard.BACK if was_silent else Heard.FRESH

    def falls_silent(self, now: float) -> bool:
        """True once for each silence."""
        if self.silent or not self.has_heartbeat or not self._is_overdue(now):
            return False
        self.silent, self.in_doubt = True, False
        return True

    def _is_its_own(self, condition: Condition) -> bool:
        return not self.has_heartbeat or condition.boot_id in ("", self.boot_id)

    def _is_overdue(self, now: float) -> bool:
        return now - self._heard_at > self._silence_timeout
