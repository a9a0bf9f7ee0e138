"""Both ends of the protocol and a real journal, joined by a bad network, in virtual time."""

import heapq
import itertools
import os
import random
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from pstn_dispatch import Constraint, Dispatcher, Plan, Task, Uniform
from pstn_dispatch.fleet.protocol.messages import Arrival, Cancel, Key, Outcome, Start
from pstn_dispatch.fleet.protocol.receiver import Receiver
from pstn_dispatch.fleet.protocol.rules import Instant, Rules
from pstn_dispatch.fleet.run import Run

EPOCH = 10**18
BEAT = 0.5
GIVE_UP_AT = 3000.0


@dataclass(frozen=True)
class Faults:
    """Chances for each message, commit, attempt or heartbeat; `delay` is the longest, in seconds."""

    loss: float = 0.0
    duplication: float = 0.0
    delay: float = 0.0
    partition: float = 0.0
    dispatcher_crash: float = 0.0
    robot_crash: float = 0.0
    failure: float = 0.0
    stall: float = 0.0


@dataclass
class Work:
    """What a robot really did."""

    key: Key
    boot_id: str
    start: float
    end: float | None = None
    outcome: Outcome | None = None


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
    def __init__(self, plan, faults, seed, journal, policy="drea"):
        self.plan, self.faults, self.journal, self.policy = plan, faults, str(journal), policy
        self.rng, self.now = random.Random(seed), 0.0
        self.work, self.counts = [], Counter()
        self.origin = None
        self._queue, self._order = [], itertools.count()
        self._cut_until = dict.fromkeys(plan.robots, 0.0)
        self.robots = {name: Robot(self, name) for name in plan.robots}
        self.run = None
        self._boot(resume=False)
        self._housekeeping()

    def play(self):
        """Until the run is over and every robot is at rest. False if that never happens."""
        while self.now < GIVE_UP_AT:
            self.now, _, action = heapq.heappop(self._queue)
            action()
            if self.run and self.run.ledger.finished and not any(r.sender.in_hand for r in self.robots.values()):
                self.run.close()
                return True
        return False

    def after(self, delay, action):
        heapq.heappush(self._queue, (self.now + delay, next(self._order), action))

    def chance(self, fault):
        happens = self.rng.random() < getattr(self.faults, fault)
        self.counts[fault] += happens
        return happens

    def carry(self, robot, deliver):
        if self.chance("partition"):
            self._cut_until[robot] = self.now + self.rng.uniform(1, 10)
        for _ in range(1 + self.chance("duplication")):
            if self.now >= self._cut_until[robot] and not self.chance("loss"):
                self.after(self.faults.delay * self.rng.random() ** 3, deliver)

    def hear(self, robot, message):
        if self.run:
            self.run.sender.hear(robot, message, self._instant())
            if isinstance(message, Arrival):
                self._work()

    def _instant(self):
        return Instant(self.run.plan_time(EPOCH + round(self.now * 1e9)), self.now)

    def _boot(self, resume=True):
        self.run = Run(
            self.plan,
            self.policy,
            0,
            build=lambda policy, seed: Dispatcher(self.plan, policy, seed),
            rules=Rules(),
            steady=lambda: self.now,
            journal=self.journal,
            resume=resume,
        )

    def _housekeeping(self):
        self.after(0.25, self._housekeeping)
        if self.run:
            sender = self.run.sender
            if not sender.commanding and (sender.ledger.origin is not None or not sender.not_ready()):
                sender.begin(EPOCH + round(self.now * 1e9))
            self._work()

    def _work(self):
        size = Path(self.journal).read_bytes().rfind(b"\n") + 1
        self.run.sender.tick(self._instant())
        output = self.run.commit()
        messages = output.messages
        if self.run.ledger.origin is not None:
            self.origin = (self.run.ledger.origin - EPOCH) / 1e9
            if (output.records or messages) and self.chance("dispatcher_crash"):
                messages = self._crash(size, messages)
        for robot, message in messages:
            self.carry(robot, lambda robot=robot, message=message: self.robots[robot].hear(message))

    def _crash(self, size, messages):
        """Die in mid-write, with nothing sent, or after the write, with some of the messages sent."""
        self.run.close()
        self.run = None
        self.after(self.rng.uniform(0, 4), self._boot)
        if self.rng.random() < 0.5:
            os.truncate(self.journal, self.rng.randint(size, os.path.getsize(self.journal)))
            return []
        return messages[: self.rng.randint(0, len(messages))]


class Robot:
    def __init__(self, world, name):
        self.world, self.name = world, name
        self._boots = itertools.count()
        self._boot(0.0)
        world.after(world.rng.uniform(0, BEAT), self._beat)

    def hear(self, message):
        world = self.world
        if world.now < self.born:
            return
        if isinstance(message, Start):
            if self.sender.on_start(message):
                self._begin(message.key)
        elif isinstance(message, Cancel):
            if self.sender.on_cancel(message, world.now):
                work = self.doing
                world.after(world.rng.uniform(0, 1), lambda: self._end(work, Outcome.CANCELLED))
        else:
            self.sender.on_receipt(message.key)
            return
        self._report()

    def _boot(self, downtime):
        self.sender, self.doing = Receiver(f"{self.name}-{next(self._boots)}"), None
        self.born = self.world.now + downtime

    def _begin(self, key):
        world = self.world
        self.doing = work = Work(key, self.sender.boot_id, world.now)
        world.work.append(work)
        if not world.chance("stall"):
            duration = world.rng.uniform(*world.plan.task_named[key.task].duration.support)
            outcome = Outcome.FAILED if world.chance("failure") else Outcome.SUCCEEDED
            world.after(duration, lambda: self._end(work, outcome))

    def _end(self, work, outcome):
        if work is self.doing:
            work.end, work.outcome, self.doing = self.world.now, outcome, None
            self.sender.finish(work.key, outcome, work.end)
            self._report()

    def _beat(self):
        self.world.after(BEAT, self._beat)
        if self.world.chance("robot_crash"):
            if self.doing:
                self.doing.end = self.world.now
            self._boot(self.world.rng.uniform(0, 3))
        if self.world.now >= self.born:
            self._report()

    def _report(self):
        for message in self.sender.report(self.world.now, self.world.now - self.born):
            self.world.carry(self.name, lambda message=message: self.world.hear(self.name, message))
