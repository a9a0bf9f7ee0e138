"""Making the overview of a run."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice

from pstn_dispatch.dispatch.order import Order
from pstn_dispatch.dispatch.progress import Window
from pstn_dispatch.dispatch.routes import HALF_LIFE
from pstn_dispatch.dispatch.standing import Standing, standing_of
from pstn_dispatch.fleet.entry import Entry
from pstn_dispatch.fleet.journal import records
from pstn_dispatch.fleet.order_book import roles_of
from pstn_dispatch.fleet.overview import (
    FailedTask,
    OrderState,
    OrderStatus,
    RobotActivity,
    RouteStatus,
    ShiftStatus,
    StationStatus,
)
from pstn_dispatch.fleet.protocol.sender import Sender
from pstn_dispatch.fleet.shift.prospects import Prospect, Prospects
from pstn_dispatch.fleet.snapshot import TaskView
from pstn_dispatch.fleet.summary import robot_state, run_state, task_view

TASKS_AHEAD = 5  # for each robot


class Survey:
    def __init__(self, sender: Sender, prospects: Prospects) -> None:
        self._sender, self._ledger, self._dispatcher = sender, sender.ledger, sender.dispatcher
        self._workload, self._robots, self._prospects = sender.dispatcher.workload, sender.robots, prospects
        self._outlooks: dict[Order, dict[str, Window]] = {}  # of the overview that is being made
        self._past_views: dict[Entry, TaskView] = {}

    def overview(self, blocking_reason: str) -> ShiftStatus:
        ledger, counts, site = self._ledger, self._ledger.history.counts.copy(), self._dispatcher.orders[""]
        self._workload.settle()
        shown = self._entries_around_now()
        self._outlooks = self._prospects.windows(dict.fromkeys(entry.order for entry in shown if not entry.settled))
        orders = [self._status(order) for order in self._dispatcher.orders.values() if order.name or site.parts]
        finished = list(ledger.history.latest)
        if site.parts and orders[0].state >= OrderState.ON_TIME:
            counts[orders[0].state.name.lower()] += 1
            finished = sorted([orders.pop(0), *finished], key=lambda status: status.finish)
        state, detail = run_state(self._sender, blocking_reason)
        return ShiftStatus(
            run_id=ledger.run_id,
            site=ledger.plan.name,
            policy=self._dispatcher.policy,
            state=state,
            detail=detail,
            takes_orders=ledger.shift,
            time=ledger.finished.time if ledger.finished else self._dispatcher.now,
            on_time=counts["on_time"],
            late=counts["late"],
            failed=counts["failed"],
            cancelled=counts["cancelled"],
            orders=orders,
            finished=finished,
            failed_tasks=list(self._failed_tasks()),
            robots=[self._activity(robot) for robot in self._sender.channels],
            tasks=self._task_views(shown),
            stations=[self._station(name) for name in self._workload.occupancy.capacity],
            routes=list(self._routes()),
        )

    def order_status(self, name: str) -> OrderStatus:
        self._workload.settle()
        order = self._dispatcher.orders.get(name)
        return self._status(order) if order else self._ledger.history.status_of(name) or OrderStatus(name)

    def _status(self, order: Order) -> OrderStatus:
        prospect = self._prospects.of(order) if order.name else self._prospect_of_site(order)
        state, detail = self._state(order, prospect)
        return OrderStatus(
            name=order.name,
            plan=order.plan.name,
            state=state,
            detail=detail,
            priority=order.priority,
            roles=roles_of(order),
            submitted=order.submitted,
            due=math.nan if order.due is None else order.due,
            finish=prospect.finish,
            chance=prospect.chance,
            chance_at=prospect.at,
            missed=list(prospect.missed),
        )

    def _prospect_of_site(self, order: Order) -> Prospect:
        """A single plan's chance comes from the transport's estimator, by way of the journal."""
        ledger, now = self._ledger, self._dispatcher.now
        missed = tuple(record.text for record in ledger.violations.values())
        if order.done or ledger.finished:
            end = order.last_news if order.done else now
            return Prospect(float(order.done and not order.failed(now)), end, end, missed)
        if ledger.shift:
            return self._prospects.of(order)
        finish = max(window.planned for window in (self._outlooks.get(order) or order.outlook(now)).values())
        chance = 0.0 if order.failed(now) else math.nan if ledger.risk.success is None else ledger.risk.success
        return Prospect(chance, math.nan if math.isnan(chance) else ledger.risk.time, finish, missed)

    def _state(self, order: Order, prospect: Prospect) -> tuple[OrderState, str]:
        book, finished = self._ledger.orders.open[order.name], self._ledger.finished
        if order.done:
            state = OrderState.FAILED if order.abandoned else OrderState.LATE if prospect.missed else OrderState.ON_TIME
            return state, book.trouble
        if finished:
            return OrderState.CANCELLED if finished.outcome == records.ABORTED else OrderState.FAILED, finished.reason
        if order.stuck and not order.cancelled:
            return OrderState.HELD_UP, self._why_held_up(order)
        return OrderState.UNDERWAY if order.begun else OrderState.QUEUED, book.trouble

    def _why_held_up(self, order: Order) -> str:
        if order.stalled:
            entries = [self._ledger.entries[order.prefix + task] for task in sorted(order.stalled)]
            if failed := next((entry for entry in entries if entry.stalled), None):
                return f"{failed.name!r} waits for a person: {failed.stalled and failed.stalled.reason}"
            return f"{entries[0].name!r} waits for {self._wait_of(entries[0]).waits_for}"
        for role, robot in order.robots.items():
            if order.unfinished[role] and robot in self._robots.absent and (why := self._robots.why_absent(robot)):
                return f"{robot!r} {why}"
        return order.stuck

    def _failed_tasks(self) -> Iterator[FailedTask]:
        for entry in () if self._ledger.stopping else self._ledger.active.values():
            if entry.stalled and not entry.verdict:
                until, moving = self._sender.attempts.gives_up_at(entry), self._robots.may_be_doing(entry.worker, entry)
                until = until if math.isfinite(until) else math.nan
                yield FailedTask(entry.name, entry.robot, entry.stalled.reason, entry.stalled.time, until, moving)

    def _activity(self, robot: str) -> RobotActivity:
        contact, standing = self._sender.channels[robot].contact, self._standing(robot)
        orders = len(self._workload.roster.queues.get(robot, ()))
        withdrawn = robot in self._ledger.withdrawn
        return RobotActivity(robot, robot_state(contact), contact.why_unavailable, withdrawn, *standing, orders)

    def _standing(self, robot: str) -> Standing:
        ledger, channel = self._ledger, self._sender.channels[robot]
        standing = Standing() if ledger.finished else standing_of(self._dispatcher, robot, self._outlooks)
        if entry := channel.attempt:
            if not channel.taken and (why := self._why_held_back(robot)):
                return Standing(entry.name, why)
            return standing if standing.task == entry.name and not standing.waits_for else Standing(entry.name)
        if not standing.task:
            return standing
        if (entry := ledger.entries[standing.task]).has_begun:
            return self._wait_of(entry)
        return Standing(entry.name, why) if (why := self._why_held_back(robot)) else standing

    def _why_held_back(self, robot: str) -> str:
        if self._ledger.holds_commands:
            return "the end of the pause"
        if not self._sender.commanding:
            return "the dispatcher to begin"
        return f"contact: it {why}" if (why := self._robots.why_absent(robot)) else ""

    def _wait_of(self, entry: Entry) -> Standing:
        """For a task that has begun, and has no attempt open."""
        attempts = self._sender.attempts
        if entry.stalled:
            until = attempts.gives_up_at(entry)
            return Standing(entry.name, "a person", until if math.isfinite(until) else math.nan)
        if awaited := attempts.waits_for(entry) or self._why_held_back(entry.robot):
            return Standing(entry.name, awaited)
        return Standing(entry.name, "its next attempt", max(self._dispatcher.now, attempts.retry_at(entry)))

    def _entries_around_now(self) -> list[Entry]:
        ledger, queues = self._ledger, self._workload.roster.queues
        shown = [entry for robot in self._sender.channels for entry in ledger.just_past.get(robot, ())]
        shown += ledger.active.values()
        for robot, (order, *_) in queues.items():
            if (role := order.role_of(robot)) is not None:
                shown += (ledger.entries[order.prefix + task] for task in islice(order.unfinished[role], TASKS_AHEAD))
        return shown

    def _task_views(self, shown: list[Entry]) -> list[TaskView]:
        windows = self._outlooks
        views = {e: self._past_views.get(e) or task_view(self._sender, e, windows.get(e.order, {})) for e in shown}
        self._past_views = {entry: view for entry, view in views.items() if entry.settled}
        return list(views.values())

    def _station(self, name: str) -> StationStatus:
        occupancy, waiting = self._workload.occupancy, self._workload.turns.waiting_at(name)
        queue = list(dict.fromkeys(claim.order.robots[task.robot] for claim, task in waiting))
        stranded = occupancy.stranded(name, self._robots.absent)
        return StationStatus(name, occupancy.capacity[name], list(occupancy.stays[name]), stranded, queue)

    def _routes(self) -> Iterator[RouteStatus]:
        for route in self._workload.routes:
            if route.off_plan:
                planned = float(route.planned.quantile(0.5))
                yield RouteStatus(route.name, planned, planned * route.ratio, min(len(route.samples), HALF_LIFE))
