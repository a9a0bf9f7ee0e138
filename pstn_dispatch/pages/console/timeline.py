"""Where each robot's tasks lie in a window of time around now."""

from __future__ import annotations

from collections.abc import Iterator
from statistics import median
from typing import NamedTuple

from pstn_dispatch.pages.console.board import Board
from pstn_dispatch.pages.console.order_book import Document
from pstn_dispatch.pages.console.phrases import from_now, lasting

SPANS = (60, 360, 1800, 10_800)  # seconds; a sixth of each is a round time
TICKS, TICKS_PAST = 6, 2
TASKS_IN_VIEW = 5
# The classes of the reports' chart.
KINDS = {
    "pending": "planned",
    "commanded": "wait",
    "underway": "underway",
    "cancelling": "wait",
    "succeeded": "task",
    "failed": "setback",
}
NARROWEST, ROOM_FOR_LABEL = 0.4, 8.0


class Bar(NamedTuple):
    """`left` and `width` are percentages of the window."""

    kind: str
    left: float
    width: float
    label: str
    hint: str


class Timeline:
    def __init__(self, board: Board, span: float) -> None:
        self._board, self._span = board, span
        self._begin = board.now - span * TICKS_PAST / TICKS
        self.now = self._place(board.now)
        offsets = [span * (tick - TICKS_PAST) / TICKS for tick in range(TICKS)]
        self.ticks = [(self._place(board.now + offset), _tick_label(offset)) for offset in offsets]

    def bars(self, robot: str) -> Iterator[Bar]:
        now = self._board.now
        for task in self._board.tasks_of[robot]:
            start, end, state = task["start"], task["end"], self._state_of(task)
            if start is None or state not in KINDS:
                continue
            if end is None or task["name"] in self._board.failed:
                end = max(start, now)
            left, right = max(self._place(start), 0.0), min(self._place(end), 100.0)
            if left <= right:
                hint = f"{task['name']}: {state}, from {from_now(start, now)} to {from_now(end, now)}"
                label = task["name"] if right - left >= ROOM_FOR_LABEL else ""
                yield Bar(KINDS[state], left, round(max(right - left, NARROWEST), 2), label, hint)

    def _state_of(self, task: Document) -> str:
        return "failed" if task["name"] in self._board.failed else task["state"]

    def _place(self, time: float) -> float:
        return round(100 * (time - self._begin) / self._span, 2)


def fitting_span(board: Board | None) -> int:
    """The shortest span that holds a few tasks of the usual length."""
    tasks = board.status["tasks"] if board else []
    lengths = [task["end"] - task["start"] for task in tasks if task["start"] is not None and task["end"] is not None]
    if not lengths:
        return SPANS[1]
    return next((span for span in SPANS if span >= TASKS_IN_VIEW * median(lengths)), SPANS[-1])


def _tick_label(offset: float) -> str:
    return f"{'+' if offset > 0 else '−'}{lasting(abs(offset))}" if offset else "now"
