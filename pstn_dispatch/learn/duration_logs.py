"""Gathers the durations in journals and CSV logs, by key."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from pstn_dispatch.fleet.journal.reading import parse_journal
from pstn_dispatch.fleet.journal.records import CANCELLED, SUCCEEDED, Ended
from pstn_dispatch.learn.csv_log import CsvLayout, UnitUsed, parse_csv_log
from pstn_dispatch.learn.entries import Entry, Samples, Selection, select
from pstn_dispatch.learn.moments import parse_date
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
    for path in {os.path.realpath(path): path for path in paths}.values():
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
        self.entries: dict[str, list[Entry]] = defaultdict(list)
        self.units: dict[str, UnitUsed] = {}

    def read(self, path: str) -> None:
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
            entries = (
                [entry._replace(key=self._pooled(entry.key, None)) for entry in entries] if self._plan else entries
            )
        if self._needs_dates and (undated := [e for e in entries if e.when is None and e.seconds is not None]):
            mend = "Name the column of dates with --time, or use --last"
            raise InputError([Problem(path, undated[0].line, "--since needs to know when this drive took place", mend)])
        for entry in entries:
            self.entries[entry.key].append(entry)

    def _journal_entries(self, text: str, path: str) -> list[Entry]:
        with no_warnings():  # its plan cannot be mended any more
            journal = parse_journal(text.encode(), path)
        began = parse_date(journal.header.created)
        numbered = zip(journal.lines, journal.records, strict=True)
        lines = {(record.task, record.attempt): line for line, record in numbered if isinstance(record, Ended)}
        entries, repeated = [], 0
        for attempt in journal.attempts:
            if attempt.end is None:
                continue
            identity = journal.header.run_id, attempt.task, attempt.number, attempt.end
            if identity in self._attempts:
                repeated += 1
                continue
            self._attempts.add(identity)
            succeeded = attempt.outcome == SUCCEEDED
            entry = Entry(
                key=self._pooled(attempt.task, journal.plan),
                seconds=max(0.0, attempt.end - attempt.start) if succeeded else None,
                path=path,
                line=lines[attempt.task, attempt.number],
                failed=None if attempt.outcome == CANCELLED else not succeeded,
                when=None if began is None else began + attempt.start,
            )
            entries.append(entry)
        if repeated:
            warn(
                Problem(
                    path,
                    None,
                    f"{repeated} attempt(s) are in another journal too, and count once",
                    "Leave out the copy",
                )
            )
        return entries

    def _pooled(self, key: str, own_plan: Plan | None) -> str:
        for plan in (self._plan, own_plan):
            if plan is not None and key in plan.task_named:
                return plan.task_named[key].duration_name or key
        return key


def _begins_as_journal(path: str) -> bool:
    if not os.path.isfile(path) or not os.access(path, os.R_OK):  # a pipe can be read only once
        return False
    with open(path, "rb") as file:
        return file.read(256).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")
