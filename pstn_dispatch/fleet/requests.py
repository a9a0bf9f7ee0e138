"""What clients ask of a run, and its answers. Each has the fields of its ROS service.

A transport serves them with these members of `Run`:

- `Run(..., shift=True)` takes orders. `build` makes the Dispatcher, so `learn` is its argument, and the journal
  notes it. `Rules.give_up_after` is how long a task with no attempts left waits for a person.
- `prepare(OrderRequest) -> PreparedOrder` does an order's slow work. Any thread may call it. It never raises for a
  bad order: `submit` gives the refusal.
- `submit(PreparedOrder) -> OrderAnswer` and `control(ControlRequest) -> ControlAnswer` return once the journal has
  the change. Call `work` soon after either.
- `overview(blocking_reason="") -> ShiftStatus`.
- `robots`, the names of those that need topics. It grows with `submit` and `control`, and shrinks in `work`.
  `hear` and `set_listener` ignore any other robot.
- `task_of(key) -> Task`, with the goal and payload for a `Start` that `work` is sending. Send the key's name for it.
- `hear(robot, Progress(key, share, age))` takes a progress report. It needs no call of `work`.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import datetime

from pstn_dispatch.fleet.overview import OrderStatus, Role
from pstn_dispatch.plan.model import Plan

ACTIONS = ("pause", "resume", "abort", "cancel", "retry", "skip", "fail", "withdraw", "restore", "reassign", "release")


@dataclass(frozen=True)
class OrderRequest:
    text: str
    source: str = ""
    name: str = ""
    roles: list[Role] = field(default_factory=list)
    priority: int = 0
    due: str = ""


@dataclass(frozen=True)
class PreparedOrder:
    """A request that has been read. It has either a `plan` or a `refusal`."""

    request: OrderRequest
    plan: Plan | None = None
    refusal: str = ""
    text: str = ""  # the plan as the journal keeps it
    due: datetime | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class OrderAnswer:
    """`message` says why the order was refused. For one that was accepted it has the plan's warnings, if any."""

    success: bool
    message: str = ""
    order: OrderStatus = field(default_factory=OrderStatus)


@dataclass(frozen=True)
class ControlRequest:
    action: str
    target: str = ""
    to: str = ""
    stopped: bool = False
    reason: str = ""
    request_id: str = ""


@dataclass(frozen=True)
class ControlAnswer:
    success: bool
    message: str = ""
