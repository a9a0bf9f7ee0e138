"""Follows the robots through a journal: what each task waited for, and how it went."""

from __future__ import annotations

from collections import defaultdict
from itertools import pairwise

from pstn_dispatch.dispatch.routes import MOST_ROUTES
from pstn_dispatch.dispatch.stations.steps import next_tasks
from pstn_dispatch.evaluate.station_use import ready_at
from pstn_dispatch.fleet.journal import records
from pstn_dispatch.fleet.journal.shift_reading import OrderHistory
from pstn_dispatch.pages.shift.losses import (
    AWAY,
    BUSY,
    FAILED,
    PAUSE,
    PERSON,
    SLOW,
    STATION,
    TIMING,
    WAITS,
    Loss,
    TaskLog,
)
from pstn_dispatch.pages.shift.spells import Spells
from pstn_dispatch.pages.shift.stations import Stations
from pstn_dispatch.pages.shift.tallies import RobotTally, RouteTally, Tally
from pstn_dispatch.plan.durations import Duration
from pstn_dispatch.plan.model import Plan, Task
from pstn_dispatch.solve.per_plan import once_per_plan

NO_WAIT = 0.05  # seconds; less is the dispatcher's own work
OfTask = records.OfAttempts | records.Stalled | records.Skipped


class Work:
    """It holds for a single plan too, which is the order with no name."""

    def __init__(self, site: Plan) -> None:
        self.stations, self.pauses = Stations(), Spells()
        self.robots = {name: RobotTally(name) for name in (*site.robots, *site.idle_robots)}
        self.routes: dict[tuple[str, Duration], RouteTally] = {}
        self.waits = {kind: Tally() for kind in WAITS}
        self.tasks: defaultdict[str, dict[str, TaskLog]] = defaultdict(dict)  # by open order, and then by name in it
        self.stations.declare(site, site.stations)

    def robot(self, name: str) -> RobotTally:
        return self.robots.get(name) or self.robots.setdefault(name, RobotTally(name))

    def take(self, record: records.Record, order: OrderHistory | None) -> None:
        match record:
            case records.Control(action="pause" | "resume"):
                self.pauses.set(record.action == "pause", record.time)
            case records.RobotNews(news="stopped"):
                self.robot(record.robot).unconfirmed = False
            case records.RobotNews():
                self.robot(record.robot).set_away("silent", record.news == "silent", record.time)
            case records.Action():
                self._act(record)
            case _ if order and isinstance(record, OfTask):
                task = order.plan.task_named[record.task.removeprefix(order.prefix)]
                self._follow(record, order, task)

    def _act(self, action: records.Action) -> None:
        if action.action in ("withdraw", "restore"):
            self.robot(action.target).set_away("withdrawn", action.action == "withdraw", action.time)
        for robot in action.robots:
            if action.action == "release":
                self.stations.leave(robot, action.time, only=[action.target])
            else:
                self.robot(robot).unconfirmed = False

    def _follow(self, record: OfTask, order: OrderHistory, task: Task) -> None:
        if isinstance(record, records.Started):
            self._start(record, order, task)
        if (log := self.tasks[order.name].get(task.name)) is None:  # it never began, or did so in a file that is gone
            return
        if log.stalled_since is not None:
            self._wait([Loss(PERSON, log.route, record.time - log.stalled_since)])
        log.stalled_since = record.time if isinstance(record, records.Stalled) else None
        if isinstance(record, records.Sent) and record.attempt in log.attempts.keys() - log.sent.keys():
            log.sent[record.attempt] = record.time
            started = log.attempts[record.attempt].time
            paused = self.pauses.within(started, record.time)
            held = [Loss(PAUSE, "", paused), Loss(AWAY, log.robot, record.time - started - paused, log.robot)]
            log.overruns += self._wait(held)
        elif isinstance(record, records.Ended) and record.attempt in log.attempts:
            self._end(record, order, task, log)
        elif isinstance(record, records.Skipped):
            log.overruns = [Loss(FAILED, log.route, record.time - log.began - log.planned, log.failed_by or log.robot)]
            self.robot(log.robot).free_since = record.time
            if not self.robot(log.robot).unconfirmed and log.robot == _robot_of(task.robot, order):
                self.stations.leave(log.robot, record.time, only=task.uses, kept=_kept_after(order.plan, task))

    def _start(self, record: records.Started, order: OrderHistory, task: Task) -> None:
        logs, ready = self.tasks[order.name], record.time
        self.stations.declare(order.plan, task.uses)
        if task.name not in logs:
            ready, waits = self._waits_before(record, order, task) if record.attempt == 1 else (ready, [])
            route = self._route(task)
            logs[task.name] = TaskLog(route.name, route.planned, record.time, self._wait(waits))
        logs[task.name].attempts[record.attempt] = record
        self.stations.enter(record.robot, task.uses, ready, record.time)

    def _waits_before(self, start: records.Started, order: OrderHistory, task: Task) -> tuple[float, list[Loss]]:
        """When only its stations were left to wait for, and the robot's idle time with each second told once."""
        robot, time, previous = self.robot(start.robot), start.time, _previous_tasks(order.plan).get(task.name)
        since = min(time, order.times.get(previous.end, time) if previous else order.submitted.time)
        free = min(time, max(since, robot.free_since))
        ready = min(time, max(free, ready_at(order.plan, task, order.times)))
        first_choice = self.robot(order.submitted.robots.get(task.robot, robot.name))
        away, absentee = max((one.away.within(free, time), one.name) for one in (robot, first_choice))
        queued, station = self.stations.longest_queue(robot.name, task.uses, ready, time)
        waits, left = [], time - since
        for wait in (
            Loss(BUSY, robot.name, free - since, robot.name),
            Loss(PAUSE, "", self.pauses.within(free, time)),
            Loss(AWAY, absentee, away, absentee),
            Loss(STATION, station, queued),
            Loss(TIMING, robot.name, left),
        ):
            waits.append(wait._replace(seconds=min(wait.seconds, left)))
            left -= waits[-1].seconds
        return ready, waits

    def _end(self, record: records.Ended, order: OrderHistory, task: Task, log: TaskLog) -> None:
        started, route = log.attempts[record.attempt], self._route(task)
        robot, took = self.robot(started.robot), max(0.0, record.time - log.set_off(record.attempt))
        if record.attempt in log.sent or record.outcome == records.SUCCEEDED:
            robot.working += max(0.0, min(took, record.time - robot.free_since))  # late news ends an attempt twice
        robot.free_since, robot.unconfirmed = max(robot.free_since, record.time), record.unconfirmed
        if record.outcome == records.SUCCEEDED:
            route.add(took)
            robot.add(took, log.planned)
            log.overruns.append(Loss(SLOW, log.route, took - log.planned, robot.name))
            log.overruns.append(Loss(FAILED, log.route, started.time - log.began, log.failed_by))
            self.stations.leave(robot.name, record.time, kept=_kept_after(order.plan, task))
            return
        log.failed_by = log.failed_by or robot.name
        if record.outcome != records.CANCELLED:
            route.failures += 1
            robot.failures += 1

    def _route(self, task: Task) -> RouteTally:
        key = task.duration_name or task.name, task.duration
        route = self.routes.get(key) or RouteTally(*key)
        if len(self.routes) < MOST_ROUTES:
            self.routes[key] = route
        return route

    def _wait(self, waits: list[Loss]) -> list[Loss]:
        """Counts those that were real, and returns them."""
        waits = [wait for wait in waits if wait.seconds > NO_WAIT]
        for wait in waits:
            self.waits[wait.kind].add(wait.seconds)
        return waits


def _robot_of(role: str, order: OrderHistory) -> str:
    robot = order.submitted.robots.get(role, role)
    for line in order.lines:
        if isinstance(line, records.Moved) and line.role == role:
            robot = line.robot
        elif isinstance(line, records.Action) and (line.action, line.target) == ("reassign", robot):
            robot = line.to
    return robot


def _kept_after(plan: Plan, task: Task) -> list[str]:
    following = next_tasks(plan).get(task.name)
    return [station for station in task.uses if following and station in following.uses]


@once_per_plan
def _previous_tasks(plan: Plan) -> dict[str, Task]:
    return {second.name: first for tasks in plan.robots.values() for first, second in pairwise(tasks)}
