"""Between ROS messages and the objects of the protocol."""

from __future__ import annotations

import math
from collections import Counter
from typing import Any

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import PoseStamped

import pstn_dispatch.msg as msg
from pstn_dispatch.fleet.protocol.messages import (
    Arrival,
    Cancel,
    Condition,
    Heartbeat,
    Key,
    Outcome,
    Progress,
    Receipt,
    Start,
)
from pstn_dispatch.fleet.snapshot import RobotState, RunState, Snapshot, TaskState, TaskView
from pstn_dispatch.plan.model import Place, Task

NEVER = 2**63 - 1
_ROBOT_LEVELS = {RobotState.ABSENT: DiagnosticStatus.WARN, RobotState.SILENT: DiagnosticStatus.ERROR}


def key_from_ros(message: Any) -> Key:
    return Key(message.run_id, message.task, message.attempt)


def outcome_from_ros(outcome: int) -> Outcome:
    return Outcome(outcome) if outcome in tuple(Outcome) else Outcome.FAILED


def place_to_ros(place: Place) -> PoseStamped:
    goal = PoseStamped()
    goal.header.frame_id = place.frame
    goal.pose.position.x, goal.pose.position.y = float(place.x), float(place.y)
    goal.pose.orientation.z, goal.pose.orientation.w = math.sin(place.yaw / 2), math.cos(place.yaw / 2)
    return goal


def start_to_ros(start: Start, task: Task) -> msg.StartCommand:
    command = msg.StartCommand(**start.key._asdict(), boot_id=start.boot_id, payload=task.payload)
    if task.goal is not None:
        command.has_goal, command.goal = True, place_to_ros(task.goal)
    return command


def start_from_ros(command: msg.StartCommand) -> Start:
    return Start(key_from_ros(command), command.boot_id)


def cancel_to_ros(cancel: Cancel) -> msg.CancelCommand:
    return msg.CancelCommand(**cancel.key._asdict(), boot_id=cancel.boot_id, reason=cancel.reason)


def cancel_from_ros(command: msg.CancelCommand) -> Cancel:
    return Cancel(key_from_ros(command), command.boot_id, command.reason)


def receipt_to_ros(receipt: Receipt) -> msg.Receipt:
    return msg.Receipt(**receipt.key._asdict())


def arrival_to_ros(arrival: Arrival) -> msg.Arrival:
    key, outcome = arrival.key._asdict(), int(arrival.outcome)
    return msg.Arrival(**key, outcome=outcome, age=arrival.age, detail=arrival.detail, uptime=arrival.uptime)


def arrival_from_ros(arrival: msg.Arrival) -> Arrival:
    return Arrival(
        key_from_ros(arrival), outcome_from_ros(arrival.outcome), arrival.age, arrival.detail, arrival.uptime
    )


def heartbeat_to_ros(heartbeat: Heartbeat) -> msg.RobotState:
    echo = heartbeat.key._asdict() if heartbeat.key else {}
    return msg.RobotState(boot_id=heartbeat.boot_id, uptime=heartbeat.uptime, ended=heartbeat.ended, **echo)


def heartbeat_from_ros(state: msg.RobotState) -> Heartbeat:
    return Heartbeat(state.boot_id, state.uptime, key_from_ros(state) if state.task else None, state.ended)


def condition_to_ros(condition: Condition) -> msg.RobotCondition:
    return msg.RobotCondition(boot_id=condition.boot_id, available=condition.available, reason=condition.reason)


def condition_from_ros(condition: msg.RobotCondition) -> Condition:
    return Condition(condition.boot_id, condition.available, condition.reason)


def progress_to_ros(key: Key, share: float, age: float) -> msg.TaskProgress:
    return msg.TaskProgress(**key._asdict(), share=share, age=age)


def progress_from_ros(progress: msg.TaskProgress) -> Progress:
    return Progress(key_from_ros(progress), progress.share, progress.age)


def pace_to_ros(seen: int, idle_until: int | None, underway: list[str]) -> msg.Pace:
    return msg.Pace(seen=seen, idle_until=NEVER if idle_until is None else idle_until, underway=underway)


def status_to_ros(snapshot: Snapshot, stamp: Time) -> msg.DispatcherStatus:
    return msg.DispatcherStatus(
        stamp=stamp,
        state=int(snapshot.state),
        detail=snapshot.detail,
        run_id=snapshot.run_id,
        plan=snapshot.plan,
        policy=snapshot.policy,
        time=float(snapshot.time),
        alpha=_or_nan(snapshot.alpha),
        success_estimate=_or_nan(snapshot.success_estimate),
        waiting_for=snapshot.waiting_for,
        violations=snapshot.violations,
        tasks=[task_view_to_ros(task) for task in snapshot.tasks],
        robots=[msg.RobotStatus(name=name, state=int(state), task=task) for name, state, task in snapshot.robots],
    )


def task_view_to_ros(task: TaskView) -> msg.TaskStatus:
    return msg.TaskStatus(
        name=task.name,
        robot=task.robot,
        state=int(task.state),
        attempt=task.attempt,
        earliest_start=float(task.earliest_start),
        latest_start=float(task.latest_start),
        start=float(task.start),
        end=float(task.end),
        progress=float(task.progress),
        detail=task.detail,
    )


def diagnostics_to_ros(snapshot: Snapshot, node: str, stamp: Time) -> DiagnosticArray:
    """One status for the plan, and one for each robot."""
    states = Counter(task.state for task in snapshot.tasks)
    broken = snapshot.violations or states[TaskState.FAILED] or snapshot.state in (RunState.FAILED, RunState.ABORTED)
    held = snapshot.waiting_for or snapshot.state in (RunState.WAITING, RunState.PAUSED, RunState.STOPPING)
    values = {
        "run id": snapshot.run_id,
        "policy": snapshot.policy,
        "time (s)": f"{snapshot.time:.1f}",
        "alpha": f"{_or_nan(snapshot.alpha):.3f}",
        "success estimate": f"{_or_nan(snapshot.success_estimate):.2f}",
        "tasks done": f"{states[TaskState.SUCCEEDED]} of {len(snapshot.tasks)}",
        "violations": str(len(snapshot.violations)),
    }
    detail = snapshot.detail or next(iter(snapshot.violations), "")
    plan = DiagnosticStatus(
        level=DiagnosticStatus.ERROR if broken else DiagnosticStatus.WARN if held else DiagnosticStatus.OK,
        name=f"{node}: plan",
        message=snapshot.state.name.lower() + (f": {detail}" if detail else ""),
        hardware_id=snapshot.plan or "none",
        values=[KeyValue(key=key, value=value) for key, value in values.items()],
    )
    robots = [
        DiagnosticStatus(
            level=_ROBOT_LEVELS.get(robot.state, DiagnosticStatus.OK),
            name=f"{node}: robot {robot.name}",
            message=robot.state.name.lower(),
            hardware_id=robot.name,
            values=[KeyValue(key="task", value=robot.task)],
        )
        for robot in snapshot.robots
    ]
    diagnostics = DiagnosticArray(status=[plan, *robots])
    diagnostics.header.stamp = stamp
    return diagnostics


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else float(value)
