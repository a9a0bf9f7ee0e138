"""Gathers the durations in journals and CSV logs, by key."""

from __future__ import annotations

import os
import warnings
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from pstn_dispatch.fleet.journal.reading import parse_journal
from pstn_dispatch.fleet.journal.records import SUCCEEDED
from pstn_dispatch.learn.csv_log import CsvLayout, parse_csv_log
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.formats.text_files import read_text
from pstn_dispatch.plan.model import Plan

MAX_LOG_BYTES = 64 * 2**20


@dataclass
class Samples:
    """The seconds recorded under each key, and how many records of it were left out."""

    seconds: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    left_out: Counter[str] = field(default_factory=Counter)


def gather_samples(
    paths: Sequence[str], layout: CsvLayout | None = None, plan: Plan | None = None, encoding: str | None = None
) -> Samples:
    """Read every log. Tasks that share a named duration, in `plan` or else in their journal's, are pooled under it."""
    gatherer = _Gatherer(layout, plan, encoding)
    problems: list[Problem] = []
    for path in {os.path.realpath(path): path for path in paths}.values():
        try:
            gatherer.read(path)
        except InputError as error:
            problems += error.problems
    if not problems and not gatherer.samples.seconds:
        mend = "Give a log with at least one finished task" + (", and check --where" if layout and layout.where else "")
        problems.append(Problem(paths[0] if len(paths) == 1 else None, None, "there is no duration to fit", mend))
    if problems:
        raise InputError(problems)
    return gatherer.samples


class _Gatherer:
    def __init__(self, layout: CsvLayout | None, plan: Plan | None, encoding: str | None) -> None:
        self._layout = layout
        self._plan = plan
        self._encoding = encoding
        self._attempts: set[tuple[str, str, int, float]] = set()
        self.samples = Samples()

    def read(self, path: str) -> None:
        text = read_text(path, MAX_LOG_BYTES, self._encoding)
        if text.lstrip().startswith("{"):
            self._read_journal(text, path)
        elif self._layout is None:
            mend = "For a CSV log, name its columns with --key and --duration"
            raise InputError([Problem(path, 1, "this is not a journal", mend)])
        else:
            for key, seconds in parse_csv_log(text, path, self._layout):
                self._add(self._pooled(key, None), seconds)

    def _read_journal(self, text: str, path: str) -> None:
        journal = parse_journal(text.encode(), path)
        repeated = 0
        for attempt in journal.attempts:
            if attempt.end is None:
                continue
            identity = journal.header.run_id, attempt.task, attempt.number, attempt.end
            if identity in self._attempts:
                repeated += 1
                continue
            self._attempts.add(identity)
            seconds = max(0.0, attempt.end - attempt.start) if attempt.outcome == SUCCEEDED else None
            self._add(self._pooled(attempt.task, journal.plan), seconds)
        if repeated:
            warnings.warn(f"{path}: {repeated} attempt(s) are in another journal too, and count once", stacklevel=2)

    def _pooled(self, key: str, own_plan: Plan | None) -> str:
        for plan in (self._plan, own_plan):
            if plan is not None and key in plan.task_named:
                return plan.task_named[key].duration_name or key
        return key

    def _add(self, key: str, seconds: float | None) -> None:
        if seconds is None:
            self.samples.left_out[key] += 1
        else:
            self.samples.seconds[key].append(seconds)
