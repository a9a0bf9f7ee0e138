"""Reading a run's journal: JSON Lines, a header and then one record a line."""

from __future__ import annotations

import json
import math
import os
import re
from collections.abc import Sequence
from dataclasses import MISSING, dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from pstn_dispatch.fleet.journal.records import (
    CHOICES,
    FORMAT,
    RECORD_TYPES,
    SUCCEEDED,
    VERSION,
    Action,
    Ended,
    Executed,
    Finished,
    Header,
    Origin,
    Record,
    Sent,
    Skipped,
    Started,
    Violated,
)
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.formats.reading import parse_plan
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.plan.user_warnings import no_warnings

R = TypeVar("R")
TYPE_NAME = re.compile("[a-z_]+")
LINE_END = re.compile("\r\n|\n|\r")
RESTORE = "Restore the line from a copy of the journal"


@dataclass(frozen=True)
class Attempt:
    """One try at a task. `end` and `outcome` are None while it is underway."""

    task: str
    robot: str
    number: int
    start: float
    end: float | None = None
    outcome: str | None = None
    detail: str = ""


@dataclass(frozen=True)
class Journal:
    """One file of a journal, as far as it has been written. `torn` says that an unfinished last line was left out.

    A single plan has only one. `read_shift` reads all the files of a shift, and knows its orders.
    """

    path: str
    header: Header
    records: tuple[Record, ...]
    lines: tuple[int, ...]  # each record's line in the file
    torn: bool = False

    def of(self, kind: type[R]) -> list[R]:
        """The records of one kind, in the order that they were written."""
        return [record for record in self.records if isinstance(record, kind)]

    @cached_property
    def plan(self) -> Plan:
        with no_warnings():
            return parse_plan(self.header.plan, f"{self.path} (its plan)")

    @property
    def now(self) -> float:
        """The latest time on record."""
        return max((record.time for record in self.records), default=0.0)

    @cached_property
    def times(self) -> dict[str, float]:
        """When each event happened, for those that have."""
        times = {self.plan.origin: 0.0} if self.of(Origin) else {}
        times.update((record.event, record.time) for record in self.of(Executed))
        for record in self.records:
            done = isinstance(record, Skipped | Ended) and getattr(record, "outcome", SUCCEEDED) == SUCCEEDED
            if done and (task := self.plan.task_named.get(getattr(record, "task", ""))):
                times.setdefault(task.start, record.time)
                times[task.end] = record.time
        return times

    @cached_property
    def attempts(self) -> list[Attempt]:
        return attempts_in(self.records)

    @property
    def violations(self) -> list[Violated]:
        """The last word on each broken constraint."""
        last = {(record.constraint, record.source, record.target): record for record in self.of(Violated)}
        return [record for record in last.values() if record.excess > 0]

    @property
    def finished(self) -> Finished | None:
        return next(iter(self.of(Finished)), None)


def attempts_in(records: Sequence[Record]) -> list[Attempt]:
    ends = {(record.task, record.attempt): record for record in records if isinstance(record, Ended)}
    return [
        Attempt(start.task, start.robot, start.attempt, start.time, end.time, end.outcome, end.detail)
        if (end := ends.get((start.task, start.attempt)))
        else Attempt(start.task, start.robot, start.attempt, start.time)
        for start in records
        if isinstance(start, Started)
    ]


def sent_times(records: Sequence[Record]) -> dict[tuple[str, int], float]:
    """By task and attempt, when its command first left. That is after its start if the robot was out of reach."""
    return {(record.task, record.attempt): record.time for record in reversed(records) if isinstance(record, Sent)}


def read_journal(path: str | os.PathLike[str]) -> Journal:
    """Read a journal, which may still be growing. Raises `InputError` if it is not one, or is damaged."""
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise _refusal(path, None, f"cannot read the journal: {error.strerror}", "Check the path") from None
    return parse_journal(data, str(path))


def parse_journal(data: bytes, path: str) -> Journal:
    lines = LINE_END.split(data.decode(json.detect_encoding(data), errors="replace"))
    # Only the text after the last line break can be the rest of an interrupted write.
    torn = bool(lines[-1].strip()) and _as_object(lines[-1]) is None
    numbered = [(number, line) for number, line in enumerate(lines[: -1 if torn else None], 1) if line.strip()]
    if not numbered:
        raise _refusal(path, 1, "this file has no journal header", "Give a file written by `run --journal`")
    for number, line in numbered:
        if "\N{REPLACEMENT CHARACTER}" in line:
            raise _refusal(path, number, "this line is not UTF-8", "Save the journal as UTF-8")
    header = _read_header(path, *numbered[0])
    found = [(number, record) for number, line in numbered[1:] if (record := _read_record(path, number, line))]
    journal = Journal(path, header, tuple(record for _, record in found), tuple(number for number, _ in found), torn)
    _check_names(journal)
    return journal


def _read_header(path: str, number: int, line: str) -> Header:
    document = _as_object(line) or {}
    if document.get("format") != FORMAT or not isinstance(document.get("version"), int):
        raise _refusal(path, number, "this is not a journal", "Give a file written by `run --journal`")
    if not 1 <= document["version"] <= VERSION:
        message = f"this journal has format version {document['version']!r}, and this release reads 1 to {VERSION}"
        raise _refusal(path, number, message, "Upgrade pstn_dispatch")
    return _build(Header, document, path, number)


def _read_record(path: str, number: int, line: str) -> Record | None:
    """None for a kind of record that a later release has added."""
    document = _as_object(line)
    if document is not None and document.get("format") == FORMAT:
        raise _refusal(path, number, "a second journal starts here", "Keep each journal in a file of its own")
    if document is None or not isinstance(name := document.get("type"), str) or not TYPE_NAME.fullmatch(name):
        raise _refusal(path, number, "this line is not a journal record", RESTORE)
    kind = RECORD_TYPES.get(name)
    return _build(kind, document, path, number) if kind else None


def _build(kind: Any, document: dict[str, Any], path: str, number: int) -> Any:
    for field in fields(kind):
        optional = field.default is not MISSING or field.default_factory is not MISSING
        if not (_fits(document[field.name], str(field.type)) if field.name in document else optional):
            raise _refusal(path, number, f"'{field.name}' is missing or is not of type {field.type}", RESTORE)
        choices = CHOICES.get((kind, field.name))
        if choices and field.name in document and document[field.name] not in choices:
            mend = f"Write one of {', '.join(filter(None, choices))}"
            raise _refusal(path, number, f"there is no {field.name} {document[field.name]!r}", mend)
    return kind(**{field.name: document[field.name] for field in fields(kind) if field.name in document})


def _fits(value: Any, annotation: str) -> bool:
    match annotation:
        case "float":
            return (type(value) is float and math.isfinite(value)) or (type(value) is int and abs(value) < 1e300)
        case "float | None":
            return value is None or _fits(value, "float")
        case "Any":
            return True
    if annotation.startswith("list["):
        return isinstance(value, list) and all(_fits(item, annotation[len("list[") : -1]) for item in value)
    if annotation.startswith("dict[str, "):
        inner = annotation[len("dict[str, ") : -1]
        return isinstance(value, dict) and all(_fits(item, inner) for item in value.values())
    return type(value).__name__ == annotation


def _check_names(journal: Journal) -> None:
    """A shift's names come and go with its orders, so whoever follows those checks them."""
    if journal.header.shift:
        return
    robots = {*journal.plan.robots, *journal.plan.idle_robots, *(record.to for record in journal.of(Action))}
    known = {"task": journal.plan.task_named, "event": journal.plan.tasks_starting_at, "robot": robots}
    for number, record in zip(journal.lines, journal.records, strict=True):
        for kind, names in known.items():
            if (name := getattr(record, kind, None)) is not None and name not in names:
                raise _refusal(journal.path, number, f"the journal's plan has no {kind} {name!r}", RESTORE)


def _as_object(line: str) -> dict[str, Any] | None:
    try:
        document = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return document if isinstance(document, dict) else None


def _refusal(path: object, line: int | None, message: str, mend: str) -> InputError:
    return InputError([Problem(str(path), line, message, mend)])
