"""Which parts to look at when, so that a step costs nothing for the orders that it does not concern."""

from __future__ import annotations

import math
from heapq import heappop, heappush
from itertools import count

from pstn_dispatch.dispatch.order import Order
from pstn_dispatch.dispatch.part import Part
from pstn_dispatch.solve.graph import ROUNDING


class Agenda:
    """A heap of the parts' `wake` times. An entry that a later one has replaced is dropped when it comes up."""

    def __init__(self) -> None:
        self._heap: list[tuple[float, int, int, Order, Part]] = []
        self._noted: dict[Part, float] = {}
        self._ties = count()

    def note(self, order: Order, part: Part) -> None:
        """Call this whenever the part's `wake` may have changed."""
        if part.wake == math.inf or not part.unsettled:
            self._noted.pop(part, None)
        elif self._noted.get(part) != part.wake:
            self._noted[part] = part.wake
            heappush(self._heap, (part.wake, order.rank, next(self._ties), order, part))

    @property
    def next_time(self) -> float:
        while self._heap:
            wake, _, _, _, part = self._heap[0]
            if self._noted.get(part) == wake:
                return wake
            heappop(self._heap)
        return math.inf

    def take_due(self, now: float) -> list[tuple[Order, Part]]:
        due = []
        while self.next_time <= now + ROUNDING:
            _, _, _, order, part = heappop(self._heap)
            del self._noted[part]
            due.append((order, part))
        return due
