"""A shift in brief, for dispatcher/status and for the log."""

from __future__ import annotations

import math
from itertools import islice

from pstn_dispatch.fleet.overview import OrderState, OrderStatus, ShiftStatus
from pstn_dispatch.fleet.snapshot import RobotState, RobotView, Snapshot, TaskState
from pstn_dispatch.ros.dispatcher.node_log import NodeLog

IN_HAND = (TaskState.COMMANDED, TaskState.UNDERWAY, TaskState.CANCELLING)
VIOLATIONS_SHOWN = 20
VERDICTS = {
    OrderState.ON_TIME: "finished on time",
    OrderState.LATE: "finished late",
    OrderState.FAILED: "failed",
    OrderState.CANCELLED: "was cancelled",
}


def snapshot_of(shift: ShiftStatus) -> Snapshot:
    """It has only the tasks in hand and those that wait for a person, so it does not grow with the orders."""
    failed = {task.name for task in shift.failed_tasks}
    tasks = [task for task in shift.tasks if task.state in IN_HAND or task.name in failed]
    in_hand = {task.robot: task.name for task in tasks if task.state in IN_HAND}
    missed = (f"{order.name or order.plan}: {text}" for order in shift.orders for text in order.missed)
    away = (RobotState.ABSENT, RobotState.SILENT)
    return Snapshot(
        state=shift.state,
        detail=shift.detail,
        run_id=shift.run_id,
        plan=shift.site,
        policy=shift.policy,
        time=shift.time,
        waiting_for=[r.name for r in shift.robots if r.orders and (r.contact in away or r.unavailable)],
        violations=list(islice(missed, VIOLATIONS_SHOWN)),
        tasks=tasks,
        robots=[RobotView(robot.name, robot.contact, in_hand.get(robot.name, "")) for robot in shift.robots],
    )


class OutcomeLog:
    """Logs how each order ends, from the overviews of a shift."""

    def __init__(self, log: NodeLog) -> None:
        self._log = log
        self._run_id = ""
        self._told: set[str] = set()

    def note(self, shift: ShiftStatus) -> None:
        if shift.takes_orders and shift.run_id == self._run_id:  # the first overview has only old news
            for order in shift.finished:
                if order.name not in self._told:
                    self._log.info(_sentence(order))
        self._run_id, self._told = shift.run_id, {order.name for order in shift.finished}


def acceptance_of(order: OrderStatus) -> str:
    robots = ", ".join(robot for role in order.roles for robot in role.robots)
    chance = "" if math.isnan(order.chance) else f", with a chance of {order.chance:.0%}"
    return f"{order.name} is accepted at {order.submitted:.1f} s for {robots}{chance}"


def _sentence(order: OrderStatus) -> str:
    why = "; ".join(dict.fromkeys(filter(None, [order.detail, *order.missed])))
    return f"{order.name or order.plan} {VERDICTS[order.state]} at {order.finish:.1f} s" + (f": {why}" if why else "")
