"""What the adapter needs from a navigation stack."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from geometry_msgs.msg import PoseStamped

POLL_PERIOD = 0.1


@dataclass(frozen=True)
class Drive:
    """One attempt to reach a goal, and where to report on it."""

    goal: PoseStamped
    report_progress: Callable[[float], object]  # takes the share of the way
    report_end: Callable[[int, str], object]  # takes an outcome of `Arrival` and a detail for people


class Navigator(Protocol):
    """Drives one robot to one goal at a time. No method blocks."""

    def start(self, drive: Drive) -> None:
        """Set off, giving up any earlier drive. `report_end` is called once, when this one ends."""

    def cancel(self) -> None:
        """Stop the drive underway, if there is one. It still ends by its `report_end`."""

    def describe_absence(self) -> str:
        """What is missing of the stack, for people. Empty if it is there."""
