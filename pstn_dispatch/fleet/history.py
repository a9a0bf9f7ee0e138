"""What a run remembers of orders that have ended, and of requests that it has answered. All of it is bounded."""

from __future__ import annotations

import math
from collections import Counter, OrderedDict, deque
from dataclasses import asdict
from typing import Any, NamedTuple, TypeVar

from pstn_dispatch.fleet.overview import OrderState, OrderStatus, Role

NAMES_KEPT, STATUSES_KEPT, REQUESTS_KEPT = 10_000, 100, 1_000

K = TypeVar("K")
V = TypeVar("V")


class Deed(NamedTuple):
    """What a request asked for."""

    action: str
    target: str = ""
    to: str = ""


class History:
    def __init__(self) -> None:
        self.submissions = 0
        self.counts: Counter[str] = Counter()  # by result
        self.latest: deque[OrderStatus] = deque(maxlen=STATUSES_KEPT)
        self.requests: OrderedDict[str, Deed] = OrderedDict()  # by id
        self.deeds: OrderedDict[Deed, None] = OrderedDict()
        # By name: its plan's fingerprint, its state and its times, in one string so that a checkpoint is quick.
        self._ended: OrderedDict[str, str] = OrderedDict()

    @property
    def has_forgotten_names(self) -> bool:
        return self.counts.total() > len(self._ended)

    def add_order(self, status: OrderStatus, fingerprint: str) -> None:
        self.counts[status.state.name.lower()] += 1
        self.latest.append(status)
        row = f"{fingerprint} {status.state.value} {status.submitted!r} {status.finish:.3f}"
        _remember(self._ended, status.name, row, NAMES_KEPT)

    def add_request(self, deed: Deed, request_id: str) -> None:
        _remember(self.deeds, deed, None, REQUESTS_KEPT)
        if request_id:
            _remember(self.requests, request_id, deed, REQUESTS_KEPT)

    def fingerprint_of(self, order: str) -> str | None:
        return self._ended[order].split()[0] if order in self._ended else None

    def status_of(self, order: str) -> OrderStatus | None:
        if order not in self._ended:
            return None
        _, state, submitted, finish = self._ended[order].split()
        brief = OrderStatus(order, state=OrderState(int(state)), submitted=float(submitted), finish=float(finish))
        return next((status for status in reversed(self.latest) if status.name == order), brief)

    def saved(self) -> dict[str, Any]:
        return {
            "submissions": self.submissions,
            "counts": dict(self.counts),
            "latest": [_without_nan(asdict(status)) for status in self.latest],
            "requests": dict(self.requests),
            "deeds": list(self.deeds),
            "ended": dict(self._ended),
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self.submissions, self.counts = int(saved["submissions"]), Counter(saved["counts"])
        for status in saved["latest"]:
            typed = {"state": OrderState(status["state"]), "roles": [Role(**role) for role in status["roles"]]}
            self.latest.append(OrderStatus(**{**status, **typed}))
        self.requests = OrderedDict((request_id, Deed(*deed)) for request_id, deed in saved["requests"].items())
        self.deeds = OrderedDict.fromkeys(Deed(*deed) for deed in saved["deeds"])
        self._ended = OrderedDict(saved["ended"])


def _remember(memory: OrderedDict[K, V], key: K, value: V, most: int) -> None:
    memory[key] = value
    memory.move_to_end(key)
    if len(memory) > most:
        memory.popitem(last=False)


def _without_nan(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if not (isinstance(value, float) and math.isnan(value))}
