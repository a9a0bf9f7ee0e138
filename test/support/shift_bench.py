"""A shift on a perfect network, in virtual time, with robots that do as a test tells them."""

import math
import time

from pstn_dispatch import Dispatcher
from pstn_dispatch.fleet.overview import Role
from pstn_dispatch.fleet.plan_clock import Clocks
from pstn_dispatch.fleet.protocol.messages import Cancel, Outcome, Receipt, Start
from pstn_dispatch.fleet.protocol.receiver import Receiver
from pstn_dispatch.fleet.protocol.rules import Rules
from pstn_dispatch.fleet.requests import ControlRequest, OrderRequest
from pstn_dispatch.fleet.run import Run
from pstn_dispatch.plan.formats.reading import parse_plan

NOON = 1_900_065_600  # 18 March 2030, 12:00 UTC
STEP = 0.5
SITE = """
version: 1
name: site
time_unit: s
places: {dock: {x: 1, y: 2}}
durations: {leg: {uniform: {min: 4, max: 6}}}
stations: {lift: {capacity: 1}}
robots: {a: {tasks: []}, b: {tasks: []}, c: {tasks: []}}
"""


def order_text(*tasks, more=""):
    """One role, `r`. Each task is its name and any further keys."""
    lines = "".join(f"      - {{name: {task}, duration: leg}}\n" for task in tasks)
    return f"version: 1\ntime_unit: s\nrobots:\n  r:\n    tasks:\n{lines}{more}"


TRIP = order_text("go, goal: dock", "back", more="deadline: 60\n")
RIDE = order_text("ride, uses: lift")


class ShiftBench:
    """Every task takes `seconds`. Those in `failing` fail, and those in `endless` go on until they are cancelled."""

    def __init__(self, journal="", site=SITE, robots="abc", *, policy="early", learn=False, rules=None, **options):
        self.site, self.seconds = parse_plan(site), 5.0
        self._now, self._real_since = 0.0, None
        self.journal, self.policy, self.learn, self.rules = str(journal), policy, learn, rules or Rules()
        self.options = {"shift": True, **options}
        self.receivers = {robot: Receiver(f"{robot}-1") for robot in robots}
        self.failing, self.endless, self.cut_off = set(), set(), set()
        self.started, self.sent, self.warnings = [], [], []
        self._ends_at = {}
        self.open(resume=False)

    @property
    def now(self):
        return self._now + (0.0 if self._real_since is None else time.monotonic() - self._real_since)

    @now.setter
    def now(self, seconds):
        self._now = seconds

    def follow_real_time(self):
        self._real_since = time.monotonic()

    def open(self, resume=True):
        self.run = Run(
            self.site,
            self.policy,
            0,
            build=lambda policy, seed: Dispatcher(self.site, policy, seed, learn=self.learn),
            rules=self.rules,
            clocks=Clocks(lambda: self.now, lambda: NOON * 10**9 + round(self.now * 1e9), steady_id="up"),
            journal=self.journal,
            resume=resume,
            **self.options,
        )
        self._report()
        self.run.begin()
        self.work()

    def crash(self):
        self.run.close()
        self.open()

    def submit(self, name, text=TRIP, robots="a", **terms):
        request = OrderRequest(text, "order.yaml", name, [Role("r", list(robots))], **terms)
        answer = self.run.submit(self.run.prepare(request))
        self.work()
        return answer

    def control(self, action, target="", *, then_work=True, **more):
        answer = self.run.control(ControlRequest(action, target, **more))
        if then_work:
            self.work()
        return answer

    def wait(self, seconds):
        for _ in range(math.ceil(seconds / STEP)):
            self.now += STEP
            self.move_robots()
            self.work()

    def move_robots(self):
        for robot, receiver in self.receivers.items():
            if (key := receiver.in_hand) and self._ends_at[robot] <= self.now:
                outcome = Outcome.FAILED if key.task in self.failing else Outcome.SUCCEEDED
                receiver.finish(key, outcome, self.now, "blocked" if key.task in self.failing else "")
        self._report()

    def work(self):
        self.warnings += self.run.work(self._deliver).warnings

    @property
    def status(self):
        return self.run.overview()

    @property
    def states(self):
        status = self.status
        return {order.name: order.state.name.lower() for order in (*status.finished, *status.orders)}

    def order(self, name):
        status = self.status
        return next(order for order in (*status.orders, *status.finished) if order.name == name)

    def robot(self, name):
        return next(robot for robot in self.status.robots if robot.name == name)

    def _report(self):
        for robot, receiver in self.receivers.items():
            messages = [receiver.condition, *receiver.report(self.now, self.now + 100)]
            for message in () if robot in self.cut_off else filter(None, messages):
                self.run.hear(robot, message)

    def _deliver(self, robot, message):
        self.sent.append((robot, message))
        if robot in self.cut_off or (receiver := self.receivers.get(robot)) is None:
            return
        if isinstance(message, Start) and receiver.on_start(message):
            self.run.task_of(message.key)
            self.started.append((robot, message.key.task))
            self._ends_at[robot] = math.inf if message.key.task in self.endless else self.now + self.seconds
        elif isinstance(message, Cancel) and receiver.on_cancel(message, self.now):
            receiver.finish(message.key, Outcome.CANCELLED, self.now)
        elif isinstance(message, Receipt):
            receiver.on_receipt(message.key)
