"""Summing up a run in a snapshot."""

from __future__ import annotations

import math

from pstn_dispatch.dispatch.progress import Window
from pstn_dispatch.fleet.entry import Entry
from pstn_dispatch.fleet.protocol.channel import Channel
from pstn_dispatch.fleet.protocol.contact import Contact
from pstn_dispatch.fleet.protocol.sender import Sender
from pstn_dispatch.fleet.snapshot import RobotState, RobotView, RunState, Snapshot, TaskState, TaskView

_NO_WINDOW = Window(math.nan, math.nan, math.nan)


def take_snapshot(sender: Sender, blocking_reason: str = "", success_estimate: float | None = None) -> Snapshot:
    """`blocking_reason` says why the sender is not commanding, if it is not. A shift's orders are in its overview."""
    ledger, dispatcher = sender.ledger, sender.dispatcher
    dispatcher.workload.settle()
    windows = dispatcher.orders[""].outlook(dispatcher.now)
    state, detail = run_state(sender, blocking_reason)
    return Snapshot(
        state=state,
        detail=detail,
        run_id=ledger.run_id,
        plan=ledger.plan.name,
        policy=dispatcher.policy,
        time=ledger.finished.time if ledger.finished else dispatcher.now,
        alpha=None if ledger.finished or ledger.shift else dispatcher.alpha,
        success_estimate=success_estimate,
        waiting_for=list(sender.not_ready()) if ledger.origin is None else _holding_up(sender),
        violations=[str(violation) for violation in dispatcher.orders[""].violations(dispatcher.now)],
        tasks=[task_view(sender, entry, windows) for entry in ledger.entries.values() if not entry.order.name],
        robots=[_robot_view(channel) for channel in sender.channels.values()],
    )


def run_state(sender: Sender, blocking_reason: str) -> tuple[RunState, str]:
    ledger = sender.ledger
    if ledger.finished:
        return RunState.__members__.get(ledger.finished.outcome.upper(), RunState.FAILED), ledger.finished.reason
    if ledger.stopping:
        return RunState.STOPPING, ledger.stopping.reason
    if not sender.commanding:
        return RunState.WAITING, blocking_reason
    if ledger.unrecorded:
        return RunState.PAUSED, "the journal cannot be written, so no task starts; dispatcher/abort stops the robots"
    if ledger.paused:
        return RunState.PAUSED, "no task starts until dispatcher/resume is called"
    return RunState.RUNNING, ledger.abandoned[-1].reason if ledger.abandoned else ""


def _holding_up(sender: Sender) -> list[str]:
    return [robot for robot, channel in sender.channels.items() if channel.attempt and obstacle(channel)]


def obstacle(channel: Channel) -> str:
    contact = channel.contact
    if not contact.reachable:
        return "its robot is silent" if contact.silent else "its robot is not listening"
    if contact.why_unavailable and not channel.taken:
        return f"its robot is unavailable: {contact.why_unavailable}"
    return "a new process answers as its robot" if contact.in_doubt and not channel.taken else ""


def task_view(sender: Sender, entry: Entry, windows: dict[str, Window]) -> TaskView:
    """`windows` are those of the entry's order."""
    task = entry.task
    state, detail = _task_state(sender, entry)
    window = windows.get(task.start, _NO_WINDOW)
    start, end = window.planned, windows.get(task.end, _NO_WINDOW).planned
    progress = float(entry.succeeded)
    if entry.attempt:
        start = entry.started
    if entry.succeeded and (last := entry.skipped or entry.ended):
        start, end = entry.started if entry.attempt else last.time, last.time
    if entry.open and end > start:
        progress = min(1.0, max(0.0, (sender.dispatcher.now - start) / (end - start)))
    if state is TaskState.SKIPPED:
        start = end = math.nan
    elif state is TaskState.FAILED and entry.ended:
        end = entry.ended.time
    robot = entry.worker if entry.worker and (entry.open or entry.settled) else entry.robot
    return TaskView(
        entry.name, robot, state, entry.attempt, window.earliest, window.latest, start, end, progress, detail
    )


def _task_state(sender: Sender, entry: Entry) -> tuple[TaskState, str]:
    stopping = sender.ledger.stopping
    if entry.succeeded:
        return TaskState.SUCCEEDED, entry.skipped.reason if entry.skipped else ""
    if entry.open:
        return _attempt_state(sender.channels[entry.worker], sender.ledger.run_id)
    if why := entry.given_up or (stopping.reason if stopping else ""):
        return (TaskState.FAILED if entry.attempt else TaskState.SKIPPED), why
    if entry.stalled:
        return TaskState.FAILED, f"it waits for a person: {entry.stalled.reason}"
    if entry.has_begun and (awaited := sender.attempts.waits_for(entry)):
        return TaskState.PENDING, f"it waits for {awaited}"
    if entry.ended:
        when = "the pause is over" if sender.ledger.paused else f"{sender.attempts.retry_at(entry):.1f} s"
        return TaskState.PENDING, f"the next attempt waits until {when}: {entry.ended.detail or entry.ended.outcome}"
    return TaskState.PENDING, ""


def _attempt_state(channel: Channel, run_id: str) -> tuple[TaskState, str]:
    detail, busy = obstacle(channel), channel.contact.busy_with
    if not detail and busy and busy.run_id not in ("", run_id):
        detail = "its robot is busy with another run"
    if channel.cancelling:
        return TaskState.CANCELLING, detail
    return (TaskState.UNDERWAY if channel.taken else TaskState.COMMANDED), detail


def robot_state(contact: Contact) -> RobotState:
    if contact.has_heartbeat:
        return RobotState.SILENT if contact.silent else RobotState.ALIVE
    return RobotState.LISTENING if contact.reachable else RobotState.ABSENT


def _robot_view(channel: Channel) -> RobotView:
    return RobotView(channel.robot, robot_state(channel.contact), channel.attempt.name if channel.attempt else "")
