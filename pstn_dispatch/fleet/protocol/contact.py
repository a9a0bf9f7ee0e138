"""What a robot's heartbeats say about it."""

from __future__ import annotations

import math
from collections import deque
from enum import Enum, auto

from pstn_dispatch.fleet.protocol.messages import Heartbeat, Key

BEATS_KEPT = 20  # enough for one to have come quickly, and too few for the clocks to drift apart


class Heard(Enum):
    """What a heartbeat turned out to be."""

    FRESH = auto()
    STALE = auto()
    BACK = auto()
    RESTARTED = auto()
    TWIN = auto()


class Contact:
    """Follows one process of a robot. Times are steady seconds.

    Another process takes its place only once it has gone silent, so neither a late heartbeat
    from before a restart nor a second process with the same name can pass for a restart.
    """

    def __init__(self, silence_timeout: float) -> None:
        self.listening = False  # for a robot that has no heartbeat: something subscribes to its commands
        self.boot_id: str | None = None
        self.last: Heartbeat | None = None
        self.silent = False
        self._births: deque[float] = deque(maxlen=BEATS_KEPT)
        self._heard_at = -math.inf
        self._silence_timeout = silence_timeout

    @property
    def has_heartbeat(self) -> bool:
        return self.boot_id is not None

    @property
    def reachable(self) -> bool:
        return not self.silent if self.has_heartbeat else self.listening

    @property
    def busy_with(self) -> Key | None:
        return self.last.key if self.last and not self.last.ended else None

    @property
    def born_by(self) -> float:
        """When the process started, at the latest: delay only makes it look younger."""
        return min(self._births, default=math.inf)

    def time_on_the_way(self, uptime: float, now: float) -> float:
        """How long ago, at least, the process sent a message that it stamped with `uptime`."""
        return max(0.0, now - self.born_by - uptime) if 0 < uptime < math.inf else 0.0

    def expect(self, boot_id: str, now: float) -> None:
        """After the dispatcher's restart: this is the process that was commanded."""
        self.boot_id, self._heard_at = boot_id, now

    def hear(self, heartbeat: Heartbeat, now: float) -> Heard:
        restarted = self.has_heartbeat and heartbeat.boot_id != self.boot_id
        if restarted and not self._is_overdue(now):
            return Heard.TWIN
        if restarted:
            self._births.clear()
        elif self.last and heartbeat.boot_id and heartbeat.uptime < self.last.uptime and not self.silent:
            return Heard.STALE
        was_silent = self.silent
        self.boot_id, self.last, self._heard_at, self.silent = heartbeat.boot_id, heartbeat, now, False
        if 0 < heartbeat.uptime < math.inf:
            self._births.append(now - heartbeat.uptime)
        return Heard.RESTARTED if restarted else Heard.BACK if was_silent else Heard.FRESH

    def falls_silent(self, now: float) -> bool:
        """True once for each silence."""
        if self.silent or not self.has_heartbeat or not self._is_overdue(now):
            return False
        self.silent = True
        return True

    def _is_overdue(self, now: float) -> bool:
        return now - self._heard_at > self._silence_timeout
