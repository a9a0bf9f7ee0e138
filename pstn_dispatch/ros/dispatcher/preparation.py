"""Preparing orders on a thread of their own, so that the executor stays free for commands."""

from __future__ import annotations

import sys
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from queue import SimpleQueue

from rclpy.node import Node
from rclpy.task import Future

from pstn_dispatch.fleet.requests import OrderRequest, PreparedOrder
from pstn_dispatch.fleet.run import Run

MOST_WAITING = 500  # orders that are not answered yet
SWITCH_INTERVAL = 0.0002  # the executor waits this long for the interpreter after each call into ROS; Python's is 5 ms


@dataclass
class _Job:
    run: Run
    request: OrderRequest
    futures: list[Future] = field(default_factory=list)
    result: PreparedOrder | Exception | None = None


class Preparation:
    """Hands orders back in the order that they came, and only while `may_hand_back()`. Call `hand_back` now and then.

    Its methods are for the executor's thread.
    """

    def __init__(self, node: Node, may_hand_back: Callable[[], bool]) -> None:
        self._may_hand_back = may_hand_back
        self._jobs: deque[_Job] = deque()
        self._inbox: SimpleQueue[_Job | None] = SimpleQueue()
        self._alarm = node.create_guard_condition(self.hand_back)
        self._alarm_lock = threading.Lock()
        self._thread = threading.Thread(target=self._work, name="preparation", daemon=True)

    @property
    def is_full(self) -> bool:
        return len(self._jobs) >= MOST_WAITING

    def prepare(self, run: Run, request: OrderRequest) -> Future:
        """A future `PreparedOrder`. A client that asks again before its answer costs no second preparation."""
        if self._thread.ident is None:
            sys.setswitchinterval(SWITCH_INTERVAL)
            self._thread.start()
        job = next((job for job in self._jobs if job.run is run and job.request == request), None)
        if job is None:
            self._jobs.append(job := _Job(run, request))
            self._inbox.put(job)
        job.futures.append(Future())
        return job.futures[-1]

    def hand_back(self) -> None:
        """One order at a time, so that commands go out in between."""
        if not self._jobs or (result := self._jobs[0].result) is None or not self._may_hand_back():
            return
        if isinstance(result, Exception):
            # One order must not end the shift.
            message = f"the order could not be prepared, through a fault in this package: {result!r}"
            result = PreparedOrder(self._jobs[0].request, refusal=message)
        for future in self._jobs.popleft().futures:
            future.set_result(result)
        self._alarm.trigger()

    def close(self) -> None:
        with self._alarm_lock:
            self._alarm = None
        self._inbox.put(None)

    def _work(self) -> None:
        for job in iter(self._inbox.get, None):
            try:
                job.result = job.run.prepare(job.request)
            except Exception as error:
                job.result = error
            with self._alarm_lock:
                if self._alarm is None:
                    return
                self._alarm.trigger()
