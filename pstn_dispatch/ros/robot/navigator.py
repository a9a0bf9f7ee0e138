"""What the adapter needs from a navigation stack."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

from geometry_msgs.msg import PoseStamped

# Takes an outcome of `Arrival` and a detail for people.
Report = Callable[[int, str], object]

POLL_PERIOD = 0.1


class Navigator(Protocol):
    """Drives one robot to one goal at a time. No method blocks."""

    def drive(self, goal: PoseStamped, report: Report) -> None:
        """Set off, giving up any earlier drive. `report` is called once, when this drive ends."""

    def cancel(self) -> None:
        """Stop the drive underway, if there is one. It still ends by its `report`."""
