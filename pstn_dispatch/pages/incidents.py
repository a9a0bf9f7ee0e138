"""What happened besides the work, in words: the operator's actions, and news of robots and of the dispatcher."""

from __future__ import annotations

from typing import Any

from pstn_dispatch.fleet.journal import records

_ROBOT_NEWS = {
    "silent": "went silent",
    "back": "was heard again",
    "restarted": "restarted",
    "stopped": "said that it had stopped",
}
_CONTROLS = {
    "pause": "The run was paused",
    "resume": "The run was resumed",
    "abort": "The run was aborted",
    "stop": "The run was stopped at a violation",
    "restart": "The dispatcher restarted from this journal",
}
_ACTIONS = {
    "cancel": "The order {target} was cancelled",
    "retry": "{target} was retried",
    "skip": "{target} was skipped, and counts as done",
    "fail": "{target} was given up",
    "withdraw": "{target} was withdrawn",
    "restore": "{target} was restored",
    "reassign": "The work of {target} was reassigned to {to}",
    "release": "The station {target} was released of {robots}",
}


def is_the_operators(record: records.Record) -> bool:
    by_hand = isinstance(record, records.Control) and record.action in ("pause", "resume", "abort")
    return by_hand or isinstance(record, records.Action)


def action_fields(action: records.Action | records.Control) -> dict[str, Any]:
    named = {key: getattr(action, key, "") for key in ("target", "to")}
    return {"time": action.time, "action": action.action, **named, "reason": action.reason}


def incident(record: records.Record) -> str | None:
    """None for a record of ordinary work."""
    match record:
        case records.RobotNews():
            return f"{record.robot} {_ROBOT_NEWS.get(record.news, record.news)}"
        case records.Control():
            return _with_reason(_CONTROLS[record.action], record.reason)
        case records.Action():
            robots = ", ".join(record.robots)
            text = _ACTIONS[record.action].format(target=record.target, to=record.to, robots=robots)
            vouched = f", on the operator's word that {robots} had stopped" if record.stopped and robots else ""
            return _with_reason(text + vouched, record.reason)
        case records.Stalled():
            return _with_reason(f"{record.task} began to wait for a person", record.reason)
        case records.Moved():
            return _with_reason(f"In {record.order}, the role {record.role} went to {record.robot}", record.reason)
    return record.reason if isinstance(record, records.Abandoned) else None


def _with_reason(text: str, reason: str) -> str:
    return f"{text}: {reason}" if reason else text
