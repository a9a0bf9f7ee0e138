"""Gathers the durations in journals and CSV logs, by key."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from pstn_dispatch.fleet.journal.parts import SUFFIX
from pstn_dispatch.fleet.journal.reading import Journal, parse_journal
from pstn_dispatch.fleet.journal.shift_reading import ShiftJournal
from pstn_dispatch.learn.csv_log import CsvLayout, UnitUsed, parse_csv_log
from pstn_dispatch.learn.entries import Entry, Samples, Selection, select
from pstn_dispatch.learn.journal_log import Logged, plan_attempts, shift_attempts
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.formats.text_files import read_text
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.plan.user_warnings import no_warnings, warn

MAX_CSV_BYTES = 64 * 2**20


class Logs(NamedTuple):
    """The samples of each key that has a duration or a failure, and the unit used for each CSV file."""

    samples: dict[str, Samples]
    units: dict[str, UnitUsed]


def gather_samples(
    paths: Sequence[str],
    layout: CsvLayout | None = None,
    plan: Plan | None = None,
    encoding: str | None = None,
    selection: Selection | None = None,
) -> Logs:
    """Read every log. Tasks that share a named duration, in `plan` or else in their journal's, are pooled under it."""
    selection = selection or Selection()
    gatherer = _Gatherer(layout, plan, encoding, needs_dates=selection.since is not None)
    problems: list[Problem] = []
    for path in _latest_parts_first(paths):
        try:
            gatherer.read(path)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    samples = {key: select(entries, selection) for key, entries in sorted(gatherer.entries.items())}
    if not any(found.entries for found in samples.values()):
        mend = "Give a log with at least one finished task" + (", and check --where" if layout and layout.where else "")
        if any(entry.seconds is not None for entries in gatherer.entries.values() for entry in entries):
            mend = "Check --since, --min and --max, which leave none"
        raise InputError([Problem(paths[0] if len(paths) == 1 else None, None, "there is no duration to fit", mend)])
    return Logs({key: found for key, found in samples.items() if found.entries or found.failed}, gatherer.units)


class _Gatherer:
    def __init__(self, layout: CsvLayout | None, plan: Plan | None, encoding: str | None, *, needs_dates: bool) -> None:
        self._layout = layout
        self._plan = plan
        self._encoding = encoding
        self._needs_dates = needs_dates
        self._attempts: set[tuple[str, str, int, float]] = set()
        self._parts_read: set[str] = set()
        self.entries: dict[str, list[Entry]] = defaultdict(list)
        self.units: dict[str, UnitUsed] = {}

    def read(self, path: str) -> None:
        if os.path.realpath(path) in self._parts_read:
            return
        text = read_text(
            path, None if self._layout is None or _begins_as_journal(path) else MAX_CSV_BYTES, self._encoding
        )
        if text.lstrip().startswith("{"):
            entries = self._journal_entries(text, path)
        elif self._layout is None:
            mend = "For a CSV log, name its columns with --key and --duration"
            raise InputError([Problem(path, 1, "this is not a journal", mend)])
        else:
            entries, self.units[path] = parse_csv_log(text, path, self._layout)
            entries = [entry._replace(key=self._pooled(entry.key)) for entry in entries] if self._plan else entries
        if self._needs_dates and (undated := [e for e in entries if e.when is None and e.seconds is not None]):
            mend = "Name the column of dates with --time, or use --last"
            raise InputError([Problem(path, undated[0].line, "--since needs to know when this drive took place", mend)])
        for entry in entries:
            self.entries[entry.key].append(entry)

    def _journal_entries(self, text: str, path: str) -> list[Entry]:
        with no_warnings():  # its plan cannot be mended any more
            journal = parse_journal(text.encode(), path)
        logged = self._shift_attempts(journal) if journal.header.shift else plan_attempts(journal, self._plan)
        entries = [entry for entry, identity in logged if identity not in self._attempts]
        self._attempts.update(identity for _, identity in logged)
        if repeated := len(logged) - len(entries):
            message = f"{repeated} attempt(s) are in another journal too, and count once"
            warn(Problem(path, None, message, "Leave out the copy"))
        return entries

    def _shift_attempts(self, latest: Journal) -> list[Logged]:
        shift = ShiftJournal(latest)
        self._parts_read.update(map(os.path.realpath, shift.earlier))
        if shift.missing_parts:
            message = (
                f"the first {shift.missing_parts} file(s) of this shift are not there, so their drives are left out"
            )
            warn(Problem(latest.path, None, message, f"To fit those too, keep the folder FILE{SUFFIX} beside FILE"))
        return shift_attempts(shift, self._plan)

    def _pooled(self, key: str) -> str:
        task = self._plan.task_named.get(key) if self._plan else None
        return (task and task.duration_name) or key


def _latest_parts_first(paths: Sequence[str]) -> list[str]:
    """A shift's file brings the parts before it, which a folder or a pattern may name as well."""
    is_part = {path: os.path.dirname(real).endswith(SUFFIX) for real, path in _by_real_path(paths).items()}
    return [path for path in is_part if not is_part[path]] + sorted(filter(is_part.get, is_part), reverse=True)


def _by_real_path(paths: Sequence[str]) -> dict[str, str]:
    return {os.path.realpath(path): path for path in paths}


def _begins_as_journal(path: str) -> bool:
    if not os.path.isfile(path) or not os.access(path, os.R_OK):  # a pipe can be read only once
        return False
    with open(path, "rb") as file:
        return file.read(256).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")
