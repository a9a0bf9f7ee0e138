"""The times during which something held."""

from __future__ import annotations

import math
from array import array
from bisect import bisect_right


class Spells:
    """Such as the pauses, or when a station was full. News that is dated before the last change counts from that."""

    def __init__(self) -> None:
        self._changes = array("d", [-math.inf])  # it holds from each one at an odd index to the next
        self._held_by = array("d", [0.0])  # the seconds up to each

    def set(self, holds: bool, time: float) -> None:
        if holds != (len(self._changes) % 2 == 0):
            time = max(time, self._changes[-1])
            self._held_by.append(self._until(time))
            self._changes.append(time)

    def within(self, start: float, end: float) -> float:
        """For how many of these seconds it held."""
        return max(0.0, self._until(end) - self._until(start))

    def _until(self, time: float) -> float:
        last = bisect_right(self._changes, time) - 1
        return self._held_by[last] + (time - self._changes[last] if last % 2 else 0.0)
