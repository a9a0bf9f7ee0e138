"""Both ends of the protocol and a real journal, joined by a bad network, in virtual time."""

import heapq
import itertools
import math
import os
import random
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from pstn_dispatch import Constraint, Dispatcher, Plan, Task, Uniform
from pstn_dispatch.fleet.plan_clock import Clocks
from pstn_dispatch.fleet.protocol.leftovers import Leftovers
from pstn_dispatch.fleet.protocol.messages import Arrival, Cancel, Heartbeat, Key, Outcome, Recall, Receipt, Start
from pstn_dispatch.fleet.protocol.receiver import Receiver
from pstn_dispatch.fleet.protocol.rules import Rules
from pstn_dispatch.fleet.run import Run

EPOCH = 10**18
BEAT, HOUSEKEEPING = 0.5, 0.25
GIVE_UP_AT = 3000.0


@dataclass(frozen=True)
class Faults:
    """Chances for each message, commit, attempt, heartbeat or round of housekeeping."""

    loss: float = 0.0
    duplication: float = 0.0
    delay: float = 0.0  # the longest, in seconds
    partition: float = 0.0
    reliable: bool = False  # all but heartbeats are delivered after a partition, as by DDS
    dispatcher_crash: float = 0.0
    dispatcher_stall: float = 0.0
    clock_step: float = 0.0
    robot_crash: float = 0.0
    overlap: float = 0.0  # a robot's next process starts before the last one dies
    reused_boot_id: float = 0.0
    unavailable: float = 0.0
    failure: float = 0.0
    stall: float = 0.0
    pause: float = 0.0
    abort: float = 0.0
    reloads: int = 0  # how often the plan is loaded again, the moment that it ends


@dataclass
class Work:
    """What a robot really did."""

    key: Key
    boot_id: str
    start: float
    end: float | None = None
    outcome: Outcome | None = None
    robot: str = ""


@dataclass
class RunFacts:
    """What really happened to one run. A pause or an abort counts once its call has been answered."""

    journal: str
    origin: float | None = None
    pauses: list = field(default_factory=list)
    aborted_at: float = math.inf


def random_plan(seed, retries=0, timeout=None):
    """Up to four robots, with waits between them, and tasks that start at the origin or at another's end."""
    rng = random.Random(seed)
    robots, tasks, constraints = [f"r{n}" for n in range(rng.randint(2, 4))], [], []
    for number in range(rng.randint(4, 8)):
        robot, name = rng.choice(robots), f"t{number}"
        start = ""
        if all(task.robot != robot for task in tasks) and rng.random() < 0.5:
            start = rng.choice(["origin", *(task.end for task in tasks)])
        elif tasks and rng.random() < 0.2:
            start = tasks[-1].end  # if that is another robot's, this task may have to queue
        elif tasks and rng.random() < 0.6:
            constraints.append(Constraint(f"c{number}", rng.choice(tasks).end, f"{name}.start", rng.choice([0, 0.7])))
        duration = Uniform(0, rng.choice([0.1, 2.0]))
        tasks.append(Task(name, robot, duration, start=start, retries=retries, timeout=timeout))
    return Plan(f"random_{seed}", tuple(tasks), tuple(constraints))


class World:
    def __init__(self, plan, faults, seed, folder, policy="drea", robots=None):
        robots = robots or plan.robots
        self.plan, self.faults, self.policy = plan, faults, policy
        self.rng, self.now = random.Random(seed), 0.0
        self.work, self.counts, self.runs = [], Counter(), []
        self._journals = (str(folder / f"{seed}-{number}.jsonl") for number in itertools.count())
        self._queue, self._order = [], itertools.count()
        self._cut_until = dict.fromkeys(robots, 0.0)
        self._held_starts = {name: [] for name in robots}
        self._stalled_until, self._clock_error = 0.0, 0
        self._reloads, self._orphans = faults.reloads, False
        self.processes = {name: [] for name in robots}
        for name in robots:
            Process(self, name, 0.0)
        self.run, self._leftovers = None, Leftovers()
        self._load()
        self._housekeeping()

    def play(self):
        """Until the last run is over and every robot is at rest. False if that never happens."""
        while self.now < GIVE_UP_AT:
            self.now, _, action = heapq.heappop(self._queue)
            action()
            if self.run and self._is_over() and not self._anyone_at_work():
                self.run.close(keep_journal=True)
                return True
        return False

    def after(self, delay, action):
        heapq.heappush(self._queue, (self.now + delay, next(self._order), action))

    def chance(self, fault):
        happens = bool(odds := getattr(self.faults, fault)) and self.rng.random() < odds
        self.counts[fault] += happens
        return happens

    def carry(self, robot, message, deliver):
        if self.chance("partition"):
            self._cut_until[robot] = self.now + self.rng.uniform(1, 10)
        outage = self._cut_until[robot] - self.now
        if outage > 0 and self.faults.reliable and not isinstance(message, Heartbeat):
            held = self._held_starts[robot] if isinstance(message, Start) else []
            held.append(message)
            self.after(outage + self.rng.uniform(0, 1), lambda: message in held and deliver())
        for _ in range(1 + self.chance("duplication")):
            if outage <= 0 and not self.chance("loss"):
                self.after(self.faults.delay * self.rng.random() ** 3, deliver)

    def hear(self, robot, message):
        if self.now < self._stalled_until:
            self.after(self._stalled_until - self.now + 0.3, lambda: self.hear(robot, message))
        elif self.run:
            if answer := self._leftovers.answer(robot, message, self.now):
                self._send(robot, answer)
            if not isinstance(answer, Receipt):
                self.run.hear(robot, message)
            if isinstance(message, Arrival):
                self._work()

    def task_named(self, name):
        return self.plan.task_named[name]

    def _is_over(self):
        return self.run.finished and not self._reloads

    def _run_options(self):
        return {"rules": Rules()}

    def _anyone_at_work(self):
        return any(process.doing for processes in self.processes.values() for process in processes)

    def _send(self, robot, message):
        if isinstance(message, Recall):
            self._held_starts[robot].clear()
        else:
            self.carry(robot, message, lambda: [process.hear(message) for process in list(self.processes[robot])])

    def _load(self):
        if self.run:
            self.run.hand_over(self._leftovers)
            self.run.close(keep_journal=True)
        self.runs.append(RunFacts(next(self._journals)))
        self._loaded_at = self.now
        self._boot(resume=False)

    def _boot(self, resume=True):
        self.run = Run(
            self.plan,
            self.policy,
            0,
            build=lambda policy, seed: Dispatcher(self.plan, policy, seed),
            clocks=Clocks(lambda: self.now, lambda: EPOCH + self._clock_error + round(self.now * 1e9), steady_id="up"),
            journal=self.runs[-1].journal,
            resume=resume,
            **self._run_options(),
        )

    def _housekeeping(self):
        self.after(HOUSEKEEPING, self._housekeeping)
        if self.chance("clock_step"):
            self._clock_error += self.rng.choice([-3600, -2, 2, 3600]) * 10**9
        if not self.run or self.now < self._stalled_until:
            return
        if self.chance("dispatcher_stall"):
            self._stalled_until = self.now + self.rng.uniform(1, 12)
            return
        if self.run.finished and self._reloads:
            self._reloads -= 1
            self.counts["reloads"] += 1
            self._load()
        run = self.run
        if not run.commanding and not run.finished and (run.has_begun or not run.not_ready()):
            if not run.has_begun:
                self.runs[-1].origin = self.now
            run.begin()
        self._operate(run, self.runs[-1])

    def _operate(self, run, facts):
        """What a person does, followed by the dispatcher's work."""
        if self._orphans and (run.finished or not run.has_begun) and self.now - self._loaded_at > 60:
            # A crash has made the dispatcher forget its earlier runs. Aborting a new one clears their robots.
            self._load()
            self.after(20, self._abort_and_reload)
        elif run.finished or run.stopping or not run.has_begun:
            self._work()
        elif self.chance("abort"):
            run.abort("by the operator")
            if self._work():
                facts.aborted_at = self.now
        elif run.paused and self.rng.random() < 0.02:
            run.unpause()
            if facts.pauses:
                facts.pauses[-1][1] = min(facts.pauses[-1][1], self.now)
            self._work()
        elif not run.paused and self.chance("pause"):
            run.pause()
            if self._work():
                facts.pauses.append([self.now, math.inf])
        else:
            self._work()

    def _abort_and_reload(self):
        if self.run and not self.run.has_begun and not self.run.finished:
            self.run.abort("by the operator")
            self.run.clear_robots(self._leftovers)
            self._work()
            self._load()

    def _work(self, first=None):
        """False if the dispatcher died at it, or at the call that came `first`."""
        journal, messages = self.runs[-1].journal, []
        before = Path(journal).read_bytes()
        if first:
            first()
        output = self.run.work(lambda *addressed: messages.append(addressed))
        self._see(output.records)
        dies = self.run.has_begun and bool(output.records or messages) and self.chance("dispatcher_crash")
        for robot, message in self._crash(journal, before, messages) if dies else messages:
            self._send(robot, message)
        if dies:
            for held in self._held_starts.values():
                held.clear()
        return not dies

    def _see(self, records):
        """What a person does about the dispatcher's records."""

    def _crash(self, journal, before, messages):
        """Die in mid-write, with only the cancels sent, or after the write, with some of the messages sent."""
        self.run.close()
        self.run, self._leftovers = None, Leftovers()
        self._orphans = len(self.runs) > 1
        self.after(self.rng.uniform(0, 4), self._boot)
        size = before.rfind(b"\n") + 1
        if self.rng.random() < 0.5 and Path(journal).read_bytes().startswith(before[:size]):  # it was not split
            os.truncate(journal, self.rng.randint(size, os.path.getsize(journal)))
            return [(robot, message) for robot, message in messages if isinstance(message, Cancel)]
        return messages[: self.rng.randint(0, len(messages))]


class Process:
    """One process of a robot. What it is doing stops when it dies."""

    def __init__(self, world, name, downtime):
        self.world, self.name, self.born = world, name, world.now + downtime
        self.receiver, self.doing, self.alive = Receiver(f"{name}-{self.born}"), None, True
        self._has_successor = False
        world.processes[name].append(self)
        world.after(downtime + world.rng.uniform(0, BEAT), self._beat)

    def hear(self, message):
        world = self.world
        if world.now < self.born:
            return
        if isinstance(message, Start):
            if self.receiver.on_start(message):
                self._begin(message.key)
        elif isinstance(message, Cancel):
            if self.receiver.on_cancel(message, world.now):
                work = self.doing
                world.after(world.rng.choice([0.1, 1, 5]), lambda: self._end(work, Outcome.CANCELLED))
        else:
            self.receiver.on_receipt(message.key)
            return
        self._report()

    def _begin(self, key):
        world = self.world
        self.doing = work = Work(key, self.receiver.boot_id, world.now, robot=self.name)
        world.work.append(work)
        if not world.chance("stall"):
            duration = world.rng.uniform(*world.task_named(key.task).duration.support)
            outcome = Outcome.FAILED if world.chance("failure") else Outcome.SUCCEEDED
            world.after(duration, lambda: self._end(work, outcome))

    def _end(self, work, outcome):
        if work is self.doing:
            work.end, work.outcome, self.doing = self.world.now, outcome, None
            self.receiver.finish(work.key, outcome, work.end)
            self._report()

    def _beat(self):
        world = self.world
        if not self.alive:
            return
        world.after(BEAT, self._beat)
        if not self._has_successor and world.now >= self.born:
            self._meet_faults()
        self._report()

    def _meet_faults(self):
        world = self.world
        if world.chance("robot_crash"):
            self.die()
            Process(world, self.name, world.rng.uniform(0, 3))
        elif world.chance("overlap"):
            self._has_successor = True
            world.after(world.rng.uniform(0, 3), self.die)
            Process(world, self.name, 0.0)
        elif world.chance("reused_boot_id"):
            # Such a robot remembers what it has obeyed, so only its uptime begins again.
            self.born = world.now + world.rng.uniform(0, 6)
            self.receiver._reported_at = -math.inf
        elif world.chance("unavailable"):
            self.receiver.set_available(False, "manual mode")
            world.after(world.rng.uniform(0, 8), lambda: self.receiver.set_available(True))

    def die(self):
        if not self.alive:
            return
        if self.doing:
            self.doing.end = self.world.now
        self.doing, self.alive = None, False
        self.world.processes[self.name].remove(self)

    def _report(self):
        world = self.world
        if self.alive and world.now >= self.born:
            messages = self.receiver.report(world.now, world.now - self.born)
            for message in filter(None, [self.receiver.condition, *messages]):
                world.carry(self.name, message, lambda message=message: world.hear(self.name, message))
