"""The open orders with the robots and stations that they share, and what each piece of news does to them."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from pstn_dispatch.dispatch.agenda import Agenda
from pstn_dispatch.dispatch.forecasts import Forecasts
from pstn_dispatch.dispatch.lookahead.layout import has_breakable_requirements
from pstn_dispatch.dispatch.order import Event, Order
from pstn_dispatch.dispatch.part import Part
from pstn_dispatch.dispatch.progress import Progress
from pstn_dispatch.dispatch.roster import Roster
from pstn_dispatch.dispatch.routes import Routes
from pstn_dispatch.dispatch.settings import Settings
from pstn_dispatch.dispatch.stations.occupancy import Occupancy
from pstn_dispatch.dispatch.stations.queueing import QueueSimulator
from pstn_dispatch.dispatch.stations.steps import steps_of
from pstn_dispatch.dispatch.stations.turns import Turns
from pstn_dispatch.plan.model import Task
from pstn_dispatch.solve.graph import ROUNDING


class Workload:
    """The Dispatcher's inside. It takes Events that are known to be valid, and keeps its parts in step."""

    def __init__(self, settings: Settings) -> None:
        self.now = 0.0
        self.orders: dict[str, Order] = {}
        self.events: dict[str, Event] = {}  # by full name
        self.times: dict[str, float] = {}
        self.routes = Routes()
        self.occupancy = Occupancy()
        self.roster = Roster(self.occupancy.blocked_station)
        simulator = QueueSimulator(self.orders, self.occupancy, self.roster, settings.policy)
        self.turns = Turns(self.occupancy, self.roster, simulator, settings.policy)
        self.forecasts = Forecasts(
            self.roster, lambda order, part, now: simulator.gates(order, part, self.turns.claims, now)
        )
        self._learn = settings.learn
        self._agenda = Agenda()
        self._held: dict[tuple[Order, str], Event] = {}  # by role: the start that waits for its robot

    def add(self, order: Order) -> None:
        self.orders[order.name] = order
        self.events.update((order.prefix + name, event) for name, event in order.events.items())
        self.occupancy.declare(order.plan)
        self.roster.add(order)
        keeps = bool(order.plan.stations) and any(steps_of(order.timing).keeps.values())
        for part in order.parts:
            part.impatient = keeps
            part.beliefs.gates = lambda part=part: self.forecasts.gates(order, part, self.now)  # type: ignore[misc]
            part.beliefs.routes = self.routes if self._learn else None
            learns = self._learn and any(task.duration_name for task in part.plan.tasks)
            if learns or (order.plan.stations and has_breakable_requirements(part.plan)):
                part.leave_plan()
            self._agenda.note(order, part)
        for task in order.plan.tasks_starting_at[order.plan.origin]:
            self._start(order, task)

    def remove(self, order: Order) -> None:
        del self.orders[order.name]
        self.roster.remove(order)
        for name in order.events:
            del self.events[order.prefix + name]
            self.times.pop(order.prefix + name, None)
        for role in order.robots:
            self._held.pop((order, role), None)
        for part in order.parts:
            part.beliefs.gates = dict  # the closure would keep the order alive until a full collection

    def execute_due(self) -> list[Event]:
        executed: list[Event] = []
        while self.next_decision_at() <= self.now + ROUNDING:
            if due := self._agenda.take_due(self.now):
                for order, part in due:
                    executed += self._execute(order, part)
            elif claim := self.turns.next_turn(self.now):
                for event in claim.events:
                    self.record(event, self.now)
                executed += claim.events
            else:
                break
        return executed

    def next_decision_at(self) -> float:
        if self.roster.has_changed():
            self.settle()
        wake = min(self._agenda.next_time, self.turns.wake) if self.turns.claims else self._agenda.next_time
        return wake if wake > self.now else self.now

    def record(self, event: Event, time: float) -> None:
        """An event happened, now or earlier."""
        event.part.record(event.number, time)
        self._follow(event, time)
        self.touch(event)

    def retry(self, end: Event, time: float) -> None:
        order, task = end.order, end.order.plan.task_ending_at[end.name]
        end.part.retry(end.number, time)
        if task.name in order.stalled:
            order.stalled.remove(task.name)
            self.roster.note_trouble()
        self._start(order, task)
        self.touch(end)

    def restore(self, progress: Progress) -> None:
        """Take up the orders, which have been added, where `progress` left them."""
        for name, time in progress.times.items():
            if name in self.events:
                self.record(self.events[name], time)
        for name, began in progress.underway.items():
            self.retry(self.events[name], began)
        for order, part, number in map(self.events.__getitem__, progress.abandoned):
            self.give_up(order, part, [number])

    def give_up(self, order: Order, part: Part, numbers: list[int]) -> None:
        part.give_up(numbers)
        names = [part.network.events[number] for number in numbers]
        order.abandoned += names
        order.last_news = max(order.last_news, self.now)
        tasks = [order.plan.task_ending_at[name] for name in names if name in order.plan.task_ending_at]
        for task in tasks:
            self._close(order, task)
        for task in tasks:
            self.occupancy.strand(order, order.robots[task.robot])
        self.turns.drop_settled(order)
        self.roster.note_trouble()
        self._agenda.note(order, part)

    def move(self, moves: Collection[tuple[Order, str, str]]) -> None:
        """Give each (order, role) to another robot."""
        former = [(order, order.robots[role]) for order, role, _ in moves]
        self.roster.assign(moves)
        for order, robot in former:
            self.occupancy.strand(order, robot)
        self.roster.note_trouble()

    def free(self, station: str, robots: Iterable[str]) -> None:
        for robot in robots:
            self.occupancy.remove(station, robot)
        self.turns.note_change(station)
        self.roster.note_trouble()

    def touch(self, event: Event) -> None:
        """Its part has had news."""
        self._agenda.note(event.order, event.part)

    def settle(self) -> None:
        """Hold each start whose robot is not free for it, and let the others go."""
        for order, role in self.roster.take_changed():
            task = None if self.roster.may_work(order, role) else order.next_task(role)
            start = order.events.get(task.start) if task else None
            if start and not (start.part.is_decided(start.number) and start.part.is_pending(start.number)):
                start = None
            if start == (before := self._held.get((order, role))):
                continue
            if before:
                del self._held[order, role]
                before.part.let_go(before.number, role)
                self.touch(before)
            if start:
                self._held[order, role] = start
                start.part.hold(start.number, role)
                start.part.leave_plan()
                self.touch(start)
            self.turns.note_change()

    def _execute(self, order: Order, part: Part) -> list[Event]:
        executed = []
        while due := part.due(self.now):
            if order.plan.stations and self.turns.claim(order, part, due, self.now):
                continue
            part.execute(due, self.now)
            for number in due:
                executed.append(Event(order, part, number))
                self._follow(executed[-1], self.now)
        self._agenda.note(order, part)
        return executed

    def _follow(self, event: Event, time: float) -> None:
        order, name = event.order, event.name
        self.times[order.prefix + name] = time
        order.last_news = max(order.last_news, time)
        if task := order.plan.task_ending_at.get(name):
            self._close(order, task)
            if self.occupancy.stays:
                self.turns.note_change(*self.occupancy.finish(order, task))
            if task.uses and order.abandoned:
                self.roster.note_trouble()
        for task in order.plan.tasks_starting_at[name]:
            self._start(order, task)

    def _start(self, order: Order, task: Task) -> None:
        self.roster.note_progress(order, task.robot, started=True)
        if task.uses:
            self.occupancy.enter(order, task)
            self.turns.note_change()

    def _close(self, order: Order, task: Task) -> None:
        del order.unfinished[task.robot][task.name]
        order.stalled.discard(task.name)
        self.roster.note_progress(order, task.robot)
