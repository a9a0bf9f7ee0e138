"""A lossy world with a stream of orders, stations, and an operator who acts at random and then tidies up."""

import itertools
import math
import random
from collections import defaultdict
from dataclasses import replace
from functools import cache

from support.lossy_world import Process, World, random_plan

from pstn_dispatch import InputError, Plan
from pstn_dispatch.dispatch.admission import require_dispatchable
from pstn_dispatch.dispatch.shaping import with_own_starts
from pstn_dispatch.fleet.journal import records
from pstn_dispatch.fleet.overview import Role
from pstn_dispatch.fleet.protocol.messages import Progress
from pstn_dispatch.fleet.protocol.rules import Rules
from pstn_dispatch.fleet.requests import ControlRequest, OrderRequest
from pstn_dispatch.fleet.snapshot import RobotState
from pstn_dispatch.plan.formats.yaml_writer import plan_to_yaml
from pstn_dispatch.plan.model import Station

ROBOTS = [f"r{number}" for number in range(5)]
GHOST = "ghost"  # a robot that never comes
STATIONS = {name: Station(name, capacity) for name, capacity in (("lift", 1), ("door", 1), ("dock", 2))}
BUSY_FOR = 40.0  # seconds in which orders come, and the operator acts at random
PLANS = 16


@cache
def plan_with_stations(seed, retries, timeout):
    """Its tasks keep stations for each other by chance. One that must deadlock is drawn again."""
    rng, plan = random.Random(f"stations {seed}"), random_plan(seed, retries, timeout)
    while True:
        uses = (tuple(rng.sample(list(STATIONS), rng.choice([0, 0, 1, 1, 2]))) for _ in plan.tasks)
        tasks = tuple(replace(task, uses=some) for task, some in zip(plan.tasks, uses, strict=True))
        drawn = replace(plan, tasks=tasks, stations=STATIONS, deadline=25.0)
        try:
            require_dispatchable(drawn)
            require_dispatchable(with_own_starts(drawn))
        except InputError:
            continue
        return drawn


class ShiftWorld(World):
    """A client and the operator send each request until it is answered, and some of them twice."""

    def __init__(self, faults, seed, folder, policy, retries, timeout):
        rng = self._choices = random.Random(f"shift {seed}")
        self._draw_plan = lambda: plan_with_stations(rng.randrange(PLANS), retries, timeout)
        kind = rng.choice(["shift"] * 4 + ["site with tasks", "single plan"])
        site = (
            Plan("site", (), stations=STATIONS, idle_robots=tuple(ROBOTS[:3])) if kind == "shift" else self._draw_plan()
        )
        self._options = {
            "shift": kind != "single plan",
            "split_after": rng.choice([1, 1500, 6000, 10**9]),
            "rules": Rules(give_up_after=rng.choice([None, math.inf, 8.0])),
        }
        self.plans, self.accepted = {"": site}, {}
        self.asked, self.cleared, self.skipped = (
            [],
            defaultdict(list),
            {},
        )  # requests; times by robot and station; by task
        self._pending, self._ids, self._commanded = [], itertools.count(), {}
        self._restlessness = rng.choice([0, 0.03, 0.15])
        self._orders_to_come = rng.randint(2, 6) if self._options["shift"] else 0
        super().__init__(site, faults, seed, folder, policy, ROBOTS)
        for number in range(self._orders_to_come):
            self.after(rng.uniform(0, BUSY_FOR / 2), lambda name=f"o{number}": self._order_comes(name))

    def task_named(self, name):
        order, _, task = name.rpartition("/")
        return self.plans[order].task_named[task]

    def _run_options(self):
        return self._options

    def _is_over(self):
        ledger = self.run.ledger
        all_done = (
            ledger.shift
            and ledger.dispatcher.done
            and self.run.commanding
            and not self._orders_to_come
            and not self._pending
        )
        return ledger.finished or all_done

    def _order_comes(self, name):
        rng, plan = self._choices, self._draw_plan()
        self.plans[name] = plan
        firsts = rng.sample(ROBOTS, len(plan.robots))
        if rng.random() < 0.1:
            firsts[0] = GHOST
        roles = [
            Role(role, [robot, *rng.sample(ROBOTS, rng.randrange(3))])
            for role, robot in zip(plan.robots, firsts, strict=True)
        ]
        self._pending.append(OrderRequest(plan_to_yaml(plan), "", name, roles, rng.choice([0, 0, 3])))
        self._orders_to_come -= 1

    def _operate(self, run, facts):
        rng = self._choices
        if not self._pending and run.has_begun:
            if self.now < BUSY_FOR and rng.random() < self._restlessness:
                self._ask(*self._any_action(run.overview()))
            elif self.now > BUSY_FOR and rng.random() < 0.1:
                self._tidy_up(run.overview())
        for robot, processes in self.processes.items():
            if processes and (work := processes[0].doing) and rng.random() < 0.1:
                report = Progress(work.key, rng.uniform(-0.1, 1.1))
                self.carry(robot, report, lambda robot=robot, report=report: self.hear(robot, report))
        if not self._pending:
            self._work()
            return
        request, answers = self._pending[0], []
        if self._work(lambda: answers.append(self._call(run, request, facts))):
            self._note_answer(request, answers[0], facts)
            if rng.random() > 0.2:
                self._pending.pop(0)

    def _call(self, run, request, facts):
        if isinstance(request, OrderRequest):
            return run.submit(run.prepare(request))
        if request.action == "resume" and facts.pauses:
            facts.pauses[-1][1] = min(facts.pauses[-1][1], self.now)
        if request.stopped:
            tasks = {task.name: task.robot for task in run.overview().tasks}
            self._power_off(tasks.get(request.target, request.target))
        return run.control(request)

    def _note_answer(self, request, answer, facts):
        if isinstance(request, OrderRequest):
            assert answer.success or self.run.stopping, answer.message
            if answer.success:
                first = self.accepted.setdefault(request.name, answer.order.submitted)
                assert first == answer.order.submitted, f"{request.name} was accepted as a new order"
        elif answer.success:
            self.asked.append((self.now, request))
            if request.action == "pause" and not (facts.pauses and facts.pauses[-1][1] == math.inf):
                facts.pauses.append([self.now, math.inf])
            elif request.action == "abort":
                facts.aborted_at = min(facts.aborted_at, self.now)

    def _ask(self, action, target="", to="", stopped=False):
        request_id = self._choices.choice(["", str(next(self._ids))])
        self._pending.append(ControlRequest(action, target, to, stopped, "on a whim", request_id))

    def _any_action(self, status):
        rng, stopped = self._choices, self._choices.random() < 0.3
        tasks = [task.name for task in (status.failed_tasks if rng.random() < 0.5 else ()) or status.tasks] or ["none"]
        match action := rng.choice(["retry", "skip", "fail", "withdraw", "restore", "reassign"] * 2 + ["other"] * 5):
            case "retry" | "skip" | "fail":
                return action, rng.choice(tasks), "", stopped
            case "withdraw" | "restore":
                return action, rng.choice(ROBOTS)
            case "reassign":
                at_work = [robot for robot, processes in self.processes.items() if any(p.doing for p in processes)]
                idle = [robot.name for robot in status.robots if not robot.orders]
                if at_work and idle and rng.random() < 0.7:
                    return action, rng.choice(at_work), rng.choice(idle), stopped
                return action, *rng.sample(ROBOTS, 2), stopped
        if self.chance("abort"):
            return ("abort",)
        order = rng.choice([order.name for order in status.orders] or ["none"])
        return rng.choice(
            [("pause",), ("resume",), ("resume",), ("cancel", order), ("release", rng.choice(list(STATIONS)))]
        )

    def _tidy_up(self, status):
        """Only what the overview says needs a person. All else must come right by itself."""
        rng = self._choices
        if self.run.paused:
            self._ask("resume")
        for task in status.failed_tasks:
            self._ask(rng.choice(["retry", "retry", "skip", "fail"]), task.name)
        for robot in status.robots:
            if robot.withdrawn:
                self._ask("restore", robot.name)
            if robot.name == GHOST and robot.orders and robot.contact is RobotState.ABSENT:
                self._ask("reassign", GHOST, rng.choice(ROBOTS))
                self._ask(rng.choice(["skip", "skip", "fail"]), robot.task)
        for station in status.stations:
            if station.stranded:
                self._ask("release", station.name)

    def _see(self, lines):
        """The person takes out the robots that they release, and the one whose task they have done."""
        for line in lines:
            if isinstance(line, records.Action) and line.action == "release":
                for robot in line.robots:
                    self._power_off(robot)
                    self.cleared[robot, line.target].append(self.now)
            elif isinstance(line, records.Started):
                self._commanded[line.task] = line.robot
            elif isinstance(line, records.Skipped):
                self.skipped.setdefault(line.task, self.now)
                last = next((work for work in reversed(self.work) if work.key.task == line.task), None)
                # One whose command was lost may stand in the station since an earlier task.
                robot = last.robot if last else self._commanded.get(line.task)
                for station in self.task_named(line.task).uses if not last or last.end is not None else ():
                    self.cleared[robot, station].append(self.now)

    def _power_off(self, robot):
        if robot in self.processes:
            for process in list(self.processes[robot]):
                process.die()
            Process(self, robot, self._choices.uniform(0.1, 6))
