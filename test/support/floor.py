"""Robots that obey a Dispatcher in virtual time, and check each start against what they are really doing."""

import heapq
import math
from collections import Counter, defaultdict
from itertools import count

import numpy as np

from pstn_dispatch import Constraint, LogNormal, Plan, Task


def handover(window=15.0, deadline=300.0, **last):
    """A tugger fetches a cart and meets a forklift, which takes the load away."""
    routes = {"aisle": LogNormal(30, 9), "crossing": LogNormal(60, 14), "short": LogNormal(20, 4)}
    tasks = (
        Task("fetch", "tugger", routes["aisle"], duration_name="aisle"),
        Task("bring", "tugger", routes["crossing"], duration_name="crossing"),
        Task("come", "forklift", routes["short"], duration_name="short"),
        Task("store", "forklift", routes["aisle"], duration_name="aisle", **last),
    )
    constraints = (
        Constraint("meet", "bring.end", "come.end", -window, window),
        Constraint("loaded", "bring.end", "store.start", 0),
    )
    return Plan("handover", tasks, constraints, deadline=deadline)


class Floor:
    """`seconds(task)` is how long a task really takes. `reports` is how many each task sends on its way."""

    def __init__(self, dispatcher, seed=0, seconds=None, reports=0):
        self.dispatcher, self.rng, self.reports = dispatcher, np.random.default_rng(seed), reports
        self.seconds = seconds or (lambda task: float(task.duration.sample(self.rng)))
        self.times = {}
        self.started = []  # full names of tasks
        self.inside = defaultdict(set)  # by station: robots
        self.capacity = {name: station.capacity for name, station in dispatcher.plan.stations.items()}
        self._busy, self._serving, self._coming, self._ties = set(), {}, [], count()

    def at(self, time, action):
        heapq.heappush(self._coming, (time, next(self._ties), action))

    def submit_at(self, time, plan, name, **terms):
        self.capacity.update((name, station.capacity) for name, station in plan.stations.items())
        self.at(time, lambda now: self.dispatcher.submit(plan, now, name, **terms))

    def run(self, until=math.inf):
        """Until nothing more can happen."""
        dispatcher = self.dispatcher
        for _ in range(200_000):
            now = dispatcher.next_decision_at()
            if min(now, self._coming[0][0] if self._coming else math.inf) >= until:
                return self
            if self._coming and self._coming[0][0] <= now:
                now, _, action = heapq.heappop(self._coming)
                action(now)
            orders = dict(dispatcher.orders)
            events = dispatcher.step(now)
            self.times.update(dict.fromkeys(events, now))
            for event in events:
                name, _, own = event.rpartition("/")
                for task in orders[name].plan.tasks_starting_at[own]:
                    self._start(orders[name], task, now)
        raise AssertionError("the dispatcher steps for ever")

    def results(self):
        return Counter(outcome.result for outcome in self.dispatcher.outcomes.values())

    def _start(self, order, task, now):
        robot, name = order.robots[task.robot], order.prefix + task.name
        assert robot not in self._busy, f"{robot} got {name} while it was busy"
        last = self._serving.get(robot, order)
        assert last is order or last.role_of(robot) is None, f"{robot} got {name} in the middle of {last.name}"
        assert name not in self.started
        for rule in order.plan.requirements:
            if rule.target == task.start and rule.min >= 0 and rule.source != order.plan.origin:
                assert now >= self.times[order.prefix + rule.source] + rule.min - 1e-6
        for station in task.uses:
            self.inside[station].add(robot)
            assert len(self.inside[station]) <= self.capacity[station], f"{name} overfilled {station}"
        self._busy.add(robot)
        self._serving[robot] = order
        self.started.append(name)
        seconds, end = self.seconds(task), order.prefix + task.end
        for share in np.arange(1, self.reports + 1) / (self.reports + 1):
            self.at(now + share * seconds, lambda at, share=share: self.dispatcher.observe_progress(end, share, at))
        if seconds < math.inf:
            self.at(now + seconds, lambda at: self._finish(order, task, robot, at))

    def _finish(self, order, task, robot, now):
        tasks = order.plan.robots[task.robot]
        following = tasks[tasks.index(task) + 1 :][:1]
        for station, robots in self.inside.items():
            if not (station in task.uses and following and station in following[0].uses):
                robots.discard(robot)
        self._busy.remove(robot)
        self.times[order.prefix + task.end] = now
        self.dispatcher.observe(order.prefix + task.end, now)
