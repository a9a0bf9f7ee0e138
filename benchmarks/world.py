"""Robots in virtual time, for the benchmarks that drive a Dispatcher directly."""

from __future__ import annotations

import math
import zlib
from array import array
from collections.abc import Callable, Iterable
from functools import partial
from heapq import heappop, heappush
from itertools import count
from time import perf_counter

import numpy as np

from pstn_dispatch import Constraint, Dispatcher, LogNormal, Plan, Station, Task

ROUTES = {
    "aisle": LogNormal(30, 9),
    "crossing": LogNormal(70, 20),
    "approach": LogNormal(20, 4),
    "load": LogNormal(8, 2),
    "store": LogNormal(30, 9),
}
DRIVES = ("aisle", "crossing", "approach")

Reports = Iterable[tuple[float, float]]  # seconds since the task's start, and the share of its way
Truth = Callable[[Task, np.random.Generator], tuple[float, Reports]]  # a task's seconds, and its reports


def hand_over(window: float, door: str = "") -> Plan:
    """A tugger brings a cart, and a forklift must meet it within `window` seconds and store the load."""

    def task(name: str, robot: str, route: str, uses: tuple[str, ...] = ()) -> Task:
        return Task(name, robot, ROUTES[route], duration_name=route, uses=uses)

    doors = (door,) if door else ()
    tasks = (
        task("fetch", "tugger", "aisle"),
        task("bring", "tugger", "crossing"),
        task("come", "forklift", "approach"),
        task("load", "forklift", "load"),
        task("store", "forklift", "store", doors),
    )
    constraints = (
        Constraint("meet", "bring.end", "come.end", -window, window),
        Constraint("both_there", "bring.end", "load.start", 0),
    )
    return Plan("hand_over", tasks, constraints, deadline=360, stations={name: Station(name) for name in doors})


def as_planned(task: Task, rng: np.random.Generator) -> tuple[float, Reports]:
    return float(task.duration.sample(rng)), ()


class World:
    """Reveals each duration only as it elapses. A task's luck follows from the seed and its name alone."""

    def __init__(self, dispatcher: Dispatcher, truth: Truth, seed: int) -> None:
        self.dispatcher, self._truth, self._seed = dispatcher, truth, seed
        self.latencies = array("d")  # seconds for a piece of news and the step that follows it
        self._coming: list[tuple[float, int, Callable[[float], object]]] = []
        self._ties = count()

    def at(self, time: float, action: Callable[[float], object]) -> None:
        heappush(self._coming, (time, next(self._ties), action))

    def run(self, after_step: Callable[[], object] = lambda: None) -> None:
        dispatcher = self.dispatcher
        while (now := dispatcher.next_decision_at()) < math.inf or self._coming:
            began = perf_counter()
            if self._coming and self._coming[0][0] <= now:
                now, _, action = heappop(self._coming)
                action(now)
            events = dispatcher.step(now)
            self.latencies.append(perf_counter() - began)
            for event in events:
                self._start(event, now)
            after_step()
        if not dispatcher.done:
            raise RuntimeError(f"{dispatcher.policy} stalled at {dispatcher.now} s")

    def p99_ms(self) -> float:
        return round(1e3 * float(np.quantile(self.latencies, 0.99)), 1)

    def _start(self, event: str, now: float) -> None:
        name, _, own = event.rpartition("/")
        order = self.dispatcher.orders[name]
        for task in order.plan.tasks_starting_at[own]:
            end = order.prefix + task.end
            seconds, reports = self._truth(task, np.random.default_rng([self._seed, zlib.crc32(end.encode())]))
            for elapsed, share in reports:
                self.at(now + elapsed, partial(self.dispatcher.observe_progress, end, share))
            self.at(now + seconds, partial(self.dispatcher.observe, end))
