"""The two requests that change a shift, read from JSON bodies."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any

from pstn_dispatch.pages.console.refusal import RefusalError

LONGEST_FIELD = 1000
HIGHEST_PRIORITY = 2**31 - 1
_NOT_FOR_ROS = re.compile("[\0\ud800-\udfff]")


@dataclass(frozen=True)
class Submission:
    """An order. `plan` is the plan's text, and never a file's name."""

    plan: str
    name: str
    robots: Mapping[str, list[str]]
    priority: int
    due: str


@dataclass(frozen=True)
class Action:
    """One of the operator's actions. The dispatcher judges whether it makes sense."""

    action: str
    target: str = ""
    to: str = ""
    stopped: bool = False
    reason: str = ""
    request_id: str = ""


def read_submission(body: bytes) -> Submission:
    fields = _object(body, "plan", "name", "robots", "priority", "due")
    plan, robots, priority = fields["plan"], fields.get("robots", {}), fields.get("priority", 0)
    if isinstance(plan, dict):
        plan = json.dumps(plan, ensure_ascii=False, indent=1)  # on many lines, so that a message can point at one
    if not isinstance(plan, str):
        raise _bad("'plan' must be the plan itself, as YAML text or as an object.")
    if type(priority) is not int or abs(priority) > HIGHEST_PRIORITY:
        raise _bad(f"'priority' must be a whole number within ±{HIGHEST_PRIORITY}.")
    if not isinstance(robots, dict):
        raise _bad("'robots' must be an object that gives each role a robot, or a list of robots.")
    return Submission(
        _text(plan, "'plan'", longest=len(plan)),
        _text(fields.get("name", ""), "'name'"),
        {_text(role, "a role"): _candidates(role, given) for role, given in robots.items()},
        priority,
        _text(fields.get("due", ""), "'due'"),
    )


def read_action(body: bytes) -> Action:
    fields = _object(body, "action", "target", "to", "stopped", "reason", "request_id")
    stopped = fields.pop("stopped", False)
    if not isinstance(stopped, bool):
        raise _bad("'stopped' must be true or false.")
    return Action(stopped=stopped, **{key: _text(value, repr(key)) for key, value in fields.items()})


def _object(body: bytes, required: str, *optional: str) -> dict[str, Any]:
    """A key whose value is null counts as left out."""
    try:
        document = json.loads(body, object_pairs_hook=_without_repeats)
    except RecursionError:
        raise _bad("the body is nested too deeply.") from None
    except ValueError as error:
        raise _bad(f"the body is not JSON: {error}.") from None
    if not isinstance(document, dict):
        raise _bad("the body must be a JSON object.")
    known = (required, *optional)
    for key in document:
        if key not in known:
            raise _bad(f"there is no key {key[:80]!r}. The keys are {', '.join(known)}.")
    if document.get(required) is None:
        raise _bad(f"the key {required!r} is missing.")
    return {key: value for key, value in document.items() if value is not None}


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields:
            raise _bad(f"the key {key[:80]!r} stands twice in one object.")
        fields[key] = value
    return fields


def _candidates(role: str, given: Any) -> list[str]:
    robots = given if isinstance(given, list) else [given]
    if not robots:
        raise _bad(f"the role {role!r} has no robot. Name one, or leave the role out.")
    return [_text(robot, f"a robot of the role {role!r}") for robot in robots]


def _text(value: Any, what: str, longest: int = LONGEST_FIELD) -> str:
    if not isinstance(value, str):
        raise _bad(f"{what} must be text, in quotes.")
    if len(value) > longest:
        raise _bad(f"{what} is longer than {longest:,} characters.")
    if _NOT_FOR_ROS.search(value):
        raise _bad(f"{what} holds a NUL or half of a surrogate pair, which ROS cannot carry.")
    return value


def _bad(message: str) -> RefusalError:
    return RefusalError(HTTPStatus.BAD_REQUEST, message)
