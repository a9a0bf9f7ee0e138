"""The orders that the console knows of. The dispatcher's status names only the open ones and the latest to end."""

from __future__ import annotations

from collections import OrderedDict
from itertools import islice
from typing import Any

Document = dict[str, Any]  # a status, or a part of one, as `status --json` prints it

REMEMBERED_OUTCOMES = 20_000
OUTCOMES = ("on_time", "late", "failed", "cancelled")
STATUSES_IN_FLIGHT = 3  # so many may have been written before an order was accepted, and arrive after its answer


class OrderBook:
    """Each order is as the status has it, with the `run_id` of its shift."""

    def __init__(self, limit: int = REMEMBERED_OUTCOMES) -> None:
        self._limit, self._run_id = limit, ""
        self._open: dict[str, Document] = {}
        self._ended: OrderedDict[str, Document] = OrderedDict()
        self._unlisted: dict[str, int] = {}  # just accepted: how many more statuses may lack it

    def note_status(self, status: Document) -> None:
        self._run_id = status["run_id"]
        listed = {order["name"] for order in (*status["orders"], *status["finished"])}
        self._unlisted = {name: left - 1 for name, left in self._unlisted.items() if left and name not in listed}
        self._open = {name: self._open[name] for name in self._unlisted}
        for order in (*status["finished"], *status["orders"]):
            self._file(order)

    def note_answer(self, order: Document) -> Document:
        """Take an order from the answer to its submission, unless a status has already told more. Returns the newer."""
        name, known = order["name"], self.find(order["name"])
        if order["state"] in OUTCOMES:
            self._unlisted.pop(name, None)
            self._file(order)
        elif known is None or (known["run_id"], known["submitted"]) != (self._run_id, order["submitted"]):
            self._unlisted[name] = STATUSES_IN_FLIGHT
            self._file(order)
        return self._open.get(name) or self._ended[name]

    def find(self, name: str) -> Document | None:
        return self._open.get(name) or self._ended.get(name)

    def open(self) -> list[Document]:
        return list(self._open.values())

    def ended(self, count: int) -> list[Document]:
        """The latest to end, the newest last."""
        return list(islice(reversed(self._ended.values()), count))[::-1]

    def _file(self, order: Document) -> None:
        name, entry = order["name"], {**order, "run_id": self._run_id}
        if order["state"] not in OUTCOMES:
            self._open[name] = entry
            self._ended.pop(name, None)  # an earlier shift's order of the same name
            return
        self._open.pop(name, None)
        self._ended[name] = entry
        self._ended.move_to_end(name)
        if len(self._ended) > self._limit:
            self._ended.popitem(last=False)
