"""What the dispatcher and a robot say to each other. Each has a ROS message, where its fields are described."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple


class Outcome(IntEnum):
    """How a robot says that an attempt ended."""

    SUCCEEDED = 0
    FAILED = 1
    CANCELLED = 2


class Key(NamedTuple):
    """Names one command: an attempt at a task in a run."""

    run_id: str
    task: str
    attempt: int

    def means(self, key: Key) -> bool:
        """A robot may leave out the run and the attempt, to mean the current ones."""
        return self.task == key.task and self.run_id in ("", key.run_id) and self.attempt in (0, key.attempt)


@dataclass(frozen=True)
class Start:
    key: Key
    boot_id: str = ""


@dataclass(frozen=True)
class Cancel:
    key: Key
    boot_id: str = ""
    reason: str = ""


@dataclass(frozen=True)
class Receipt:
    key: Key


@dataclass(frozen=True)
class Arrival:
    key: Key
    outcome: Outcome = Outcome.SUCCEEDED
    age: float = 0.0
    detail: str = ""
    uptime: float = 0.0


@dataclass(frozen=True)
class Heartbeat:
    boot_id: str
    uptime: float
    key: Key | None = None
    ended: bool = False

    @property
    def busy_with(self) -> Key | None:
        return None if self.ended else self.key


@dataclass(frozen=True)
class Condition:
    boot_id: str
    available: bool
    reason: str = ""


@dataclass(frozen=True)
class Progress:
    key: Key
    share: float
    age: float = 0.0


@dataclass(frozen=True)
class Recall:
    """For the transport, not the robot: drop the starts that are not delivered yet. It has no ROS message."""


ToRobot = Start | Cancel | Receipt | Recall
FromRobot = Arrival | Heartbeat | Condition | Progress
