"""What the ledger holds of one task, and of one open order."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from pstn_dispatch.dispatch.order import Order
from pstn_dispatch.fleet.journal import records
from pstn_dispatch.plan.model import Task


class Verdict(NamedTuple):
    """The operator's word on a task, which takes effect once its open attempt has been stopped."""

    action: str  # retry, skip, fail, cancel or release
    reason: str
    stopped: bool = False  # the robot's confirmation is not waited for


class Unconfirmed(NamedTuple):
    """An attempt that is over in the ledger, and whose robot has not said so."""

    task: str
    attempt: int
    boot_id: str


@dataclass(eq=False)
class Entry:
    """A task's latest attempt. `task` is as its order's plan has it, with a role for its robot."""

    task: Task
    order: Order
    name: str  # with the order's prefix
    position: int  # among its role's tasks
    attempt: int = 0
    worker: str = ""  # the robot of the latest attempt
    first_started: float = 0.0
    started: float = 0.0
    sent_to: str | None = None  # a boot id; None until the command has been sent
    sent_times: dict[int, float] = field(default_factory=dict)  # by attempt, for those that were sent to `worker`
    failures: int = 0  # the attempts that count against its retries
    asked: int = 0  # the latest attempt that the operator has asked for
    ended: records.Ended | None = None
    stalled: records.Stalled | None = None
    skipped: records.Skipped | None = None
    verdict: Verdict | None = None
    given_up: str = ""  # why it will never succeed

    @property
    def robot(self) -> str:
        """The robot that gets the next attempt."""
        return self.order.robots[self.task.robot]

    @property
    def start(self) -> str:
        return self.order.prefix + self.task.start

    @property
    def end(self) -> str:
        return self.order.prefix + self.task.end

    @property
    def open(self) -> bool:
        return self.attempt > 0 and self.ended is None

    @property
    def succeeded(self) -> bool:
        return self.skipped is not None or (self.ended is not None and self.ended.outcome == records.SUCCEEDED)

    @property
    def settled(self) -> bool:
        return self.succeeded or bool(self.given_up)

    @property
    def has_begun(self) -> bool:
        """Its start event has happened, and it is not settled."""
        return self.order.is_underway(self.task)

    @property
    def parked(self) -> bool:
        """The Dispatcher expects nothing of it until its next attempt, and lets other orders pass."""
        return self.task.name in self.order.stalled


class OpenOrder:
    """An order with its tasks' entries, which go by the names in its plan."""

    def __init__(self, order: Order, submitted: records.Submitted | None = None) -> None:
        self.order, self.submitted = order, submitted
        self.trouble = ""  # why it was cancelled, or why the first of its tasks was given up
        self.entries = {
            task.name: Entry(task, order, order.prefix + task.name, position)
            for tasks in order.plan.robots.values()
            for position, task in enumerate(tasks)
        }

    def follows_a_loss(self, entry: Entry) -> bool:
        """An earlier task of its role was given up."""
        earlier = self.order.plan.robots[entry.task.robot][: entry.position] if self.trouble else ()
        return any(self.entries[task.name].given_up for task in earlier)
