"""A run with its journal and its clock."""

from __future__ import annotations

import math
from collections.abc import Callable, KeysView

from pstn_dispatch.dispatch.dispatcher import Dispatcher
from pstn_dispatch.fleet.journal import records
from pstn_dispatch.fleet.operator.actions import Operator
from pstn_dispatch.fleet.overview import ShiftStatus
from pstn_dispatch.fleet.plan_clock import Clocks, PlanClock
from pstn_dispatch.fleet.protocol.contact import Listener
from pstn_dispatch.fleet.protocol.leftovers import Leftovers
from pstn_dispatch.fleet.protocol.messages import Cancel, FromRobot, Key, Recall, Receipt, Start, ToRobot
from pstn_dispatch.fleet.protocol.rules import Instant, Rules
from pstn_dispatch.fleet.protocol.sender import Output
from pstn_dispatch.fleet.recorder import SPLIT_AFTER, Recorder, open_sender
from pstn_dispatch.fleet.requests import ControlAnswer, ControlRequest, OrderAnswer, OrderRequest, PreparedOrder
from pstn_dispatch.fleet.shift.intake import Intake
from pstn_dispatch.fleet.shift.prospects import Prospects
from pstn_dispatch.fleet.shift.survey import Survey
from pstn_dispatch.plan.errors import InputError
from pstn_dispatch.plan.model import Plan, Task

STALL = 1.0  # steady seconds without a look at the clock that show that this process was not running
NEED_NO_RECORD = ("abort", "pause", "cancel")  # they only stop robots


class Run:
    """A plan or a shift, as a transport drives it: tell it what you `hear`, and call `work` several times a second.

    It is new, or with `resume` the one in the journal, under that journal's policy and seed.
    `build(policy, seed)` makes the plan's Dispatcher. `requests.py` describes what clients may ask of it.
    """

    def __init__(
        self,
        plan: Plan,
        policy: str,
        seed: int,
        *,
        build: Callable[[str, int], Dispatcher],
        rules: Rules,
        clocks: Clocks,
        journal: str = "",
        resume: bool = False,
        shift: bool = False,
        split_after: int = SPLIT_AFTER,
    ) -> None:
        self.journal, self._clocks = journal, clocks
        self.sender, file = open_sender(plan, policy, seed, build, rules, clocks, journal, resume=resume, shift=shift)
        self.ledger, past = self.sender.ledger, file.past if file else None
        self.policy, self.seed = self.sender.dispatcher.policy, past.header.seed if past else seed
        self._recorder = Recorder(self.sender, file, self.seed, split_after)
        origins = past.of(records.Origin) if past else []
        self._clock = PlanClock(clocks, origins[-1] if origins else None, past.now if past else 0.0)
        self._prospects = Prospects(self.sender, clocks.steady)
        self._survey = Survey(self.sender, self._prospects)
        self._intake = Intake(self.sender, self._prospects, self._survey, clocks.wall)
        self._operator = Operator(self.sender)
        self._awake_at = clocks.steady()
        if past and not self.ledger.finished:
            self.ledger.write(records.Control(past.now, "restart"))

    @property
    def shift(self) -> bool:
        return self.ledger.shift

    @property
    def journal_error(self) -> InputError | None:
        """Once there is one, only cancels are sent."""
        return self._recorder.error

    @property
    def journal_is_behind(self) -> bool:
        return self._recorder.is_behind

    @property
    def robots(self) -> KeysView[str]:
        return self.sender.channels.keys()

    @property
    def run_id(self) -> str:
        return self.ledger.run_id

    @property
    def has_begun(self) -> bool:
        return self.ledger.origin is not None

    @property
    def commanding(self) -> bool:
        return self.sender.commanding

    @property
    def paused(self) -> bool:
        return self.ledger.paused

    @property
    def stopping(self) -> bool:
        return self.ledger.stopping is not None

    @property
    def finished(self) -> records.Finished | None:
        return self.ledger.finished

    @property
    def robots_at_rest(self) -> bool:
        return all(channel.at_rest for channel in self.sender.channels.values())

    def has_heartbeat(self, robot: str) -> bool:
        return robot in self.robots and self.sender.channels[robot].contact.has_heartbeat

    def set_listener(self, robot: str, listener: Listener) -> None:
        if robot in self.robots:
            self.sender.channels[robot].contact.listener = listener

    def not_ready(self) -> dict[str, str]:
        """The robots that keep a new run from beginning, each with why; empty if it is just not there."""
        return self.sender.not_ready()

    def unacknowledged(self) -> list[str]:
        """The robots that were sent a command, and have not shown whether they have it."""
        return self.sender.unacknowledged()

    def underway(self) -> list[str]:
        return self.sender.underway()

    def now(self) -> Instant:
        origin, now = self._clock.origin, self._clock.now()
        if self._clock.origin and self._clock.origin is not origin and not self.finished:
            self.ledger.write(self._clock.origin)
        gap, self._awake_at = now.steady - self._awake_at, now.steady
        if gap > STALL:
            self.sender.allow_for_stall(gap - STALL, now)
        return now

    def next_work_at(self) -> int | None:
        """In nanoseconds, on the ROS clock if time is simulated and otherwise on the steady one. None for never."""
        refresh_at = self._prospects.next_refresh_at if self._clocks.kind == records.REAL_TIME else math.inf
        return self._clock.reading_at(min(self.sender.next_tick_at(), refresh_at))

    def begin(self) -> None:
        """Start to command. A new run takes this moment for its origin."""
        self.sender.begin(None if self.has_begun else self._clock.start())

    def stand_down(self) -> None:
        """Stop commanding until `begin` is called again."""
        self.sender.commanding = False

    def hear(self, robot: str, message: FromRobot) -> None:
        if robot in self.robots:
            self.sender.hear(robot, message, self.now())

    def pause(self) -> None:
        self.sender.pause(self.now())

    def unpause(self) -> None:
        self.sender.unpause(self.now())

    def abort(self, reason: str) -> None:
        self.sender.abort(self.now(), reason)

    def clear_robots(self, leftovers: Leftovers) -> None:
        """Have what the robots hold from other runs cancelled."""
        for robot, channel in self.sender.channels.items():
            if (key := channel.contact.busy_with) and key.run_id != self.run_id:
                leftovers.add_command(robot, key)

    def hand_over(self, leftovers: Leftovers) -> None:
        """Let `leftovers` answer for this run from here on, if it is over."""
        if self.finished:
            leftovers.add_run(self.run_id, filter(self.has_heartbeat, self.robots))

    def prepare(self, request: OrderRequest) -> PreparedOrder:
        return self._intake.prepare(request)

    def submit(self, order: PreparedOrder) -> OrderAnswer:
        if self.journal_error:
            return OrderAnswer(False, str(self.journal_error))
        # An order's time counts from now, even if the shift may not command yet.
        if self.shift and order.plan and not self.has_begun and self._clocks.kind == records.REAL_TIME:
            self.ledger.write(self._clock.start())
        answer = self._intake.submit(order, self.now())
        self._recorder.flush()
        if self.journal_error:
            return OrderAnswer(False, f"{self.journal_error} Then submit the order again, under the same name.")
        return answer

    def control(self, request: ControlRequest) -> ControlAnswer:
        if self.journal_error and request.action not in NEED_NO_RECORD:
            return ControlAnswer(False, str(self.journal_error))
        answer = self._operator.act(request, self.now())
        self._recorder.flush()
        if answer.success and self.journal_is_behind:
            note = "The journal could not record that, so it may not hold after a resume."
            return ControlAnswer(request.action in NEED_NO_RECORD, f"{answer.message}. {note}")
        return answer

    def overview(self, blocking_reason: str = "") -> ShiftStatus:
        return self._survey.overview(blocking_reason)

    def task_of(self, key: Key) -> Task:
        """As its order's plan has it."""
        return self.ledger.entries[key.task].task

    def work(self, send: Callable[[str, ToRobot], None]) -> Output:
        """Do what is due. What stops a robot is sent at once, and the rest once its records are durable."""
        now = self.now()
        self.sender.tick(now)
        output = self.sender.take()
        _send_all(output, (Recall, Cancel), send)
        self._recorder.record(output)
        if self.journal_error is None:
            # The order of a command that was ended in the same tick may be gone.
            output.messages[:] = [(r, m) for r, m in output.messages if not isinstance(m, Start) or self._is_open(m)]
            _send_all(output, (Start,), send)
            _send_all(output, (Receipt,), send)
        self._recorder.split_if_due(self._clock.origin, output.warnings.append)
        self._prospects.refresh(now)
        self.sender.robots.forget_the_needless(now.steady)
        return output

    def close(self, *, keep_journal: bool = False) -> None:
        """A run that never had an origin or an order leaves no journal in the next one's way, unless asked to."""
        self._recorder.close(keep=keep_journal or self.has_begun or self.ledger.history.submissions > 0)

    def _is_open(self, command: Start) -> bool:
        entry = self.ledger.entries.get(command.key.task)
        return entry is not None and entry.open and entry.attempt == command.key.attempt


def _send_all(output: Output, kinds: tuple[type, ...], send: Callable[[str, ToRobot], None]) -> None:
    for robot, message in output.messages:
        if isinstance(message, kinds):
            send(robot, message)
