"""Reads durations from any CSV log."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pstn_dispatch.learn.csv_numbers import cell_seconds, decimal_mark, is_bare_number, is_missing
from pstn_dispatch.learn.csv_table import CsvTable
from pstn_dispatch.learn.entries import Entry
from pstn_dispatch.learn.headings import UnclearUnitError, clock_in_heading, heading_words, unit_in_heading
from pstn_dispatch.learn.moments import parse_date, parse_moment
from pstn_dispatch.learn.outcomes import has_failed, is_outcome_column
from pstn_dispatch.learn.row_filter import Condition, RowFilter
from pstn_dispatch.plan.errors import InputError
from pstn_dispatch.plan.formats.other_formats import format_by_opening
from pstn_dispatch.plan.formats.tree import clean_name
from pstn_dispatch.plan.problems import Problems, quoted
from pstn_dispatch.plan.time_words import unit_of_word
from pstn_dispatch.plan.times import TimeError

ONE_ROUTE = "all"
_STAMP_HEADINGS = {"stamp", "timestamp", "epoch", "unixtime", "date", "day"}
_UNIT_HEADINGS = {"unit", "units", "uom", "einheit", "unite", "unidad", "unita", "单位", "単位"}


@dataclass(frozen=True)
class CsvLayout:
    """Where a log keeps its durations. A `unit`, `decimal` or `time` of None is worked out from the file."""

    keys: Sequence[str]
    duration: str
    where: Sequence[Condition] = ()
    unit: str | None = None
    decimal: str | None = None
    time: str | None = None  # the column that says when each drive took place
    name: str = ONE_ROUTE  # the key of every row, if there are no `keys`


class UnitUsed(NamedTuple):
    """The unit of a column's bare numbers, and where it came from: `option`, `heading`, `cells` or `default`."""

    unit: str | None
    source: str


class CsvLog(NamedTuple):
    entries: list[Entry]
    unit: UnitUsed


def parse_csv_log(text: str, path: str, layout: CsvLayout) -> CsvLog:
    """An entry for each row. Raises InputError with every mistake."""
    problems = Problems(path)
    columns = [layout.duration, *layout.keys, *(rule.column for rule in layout.where), *filter(None, [layout.time])]
    try:
        table = CsvTable(text, columns, problems, layout.decimal)
    except InputError:
        if other := "JSON" if re.match(r"\s*\[\s*[{\[]", text) else format_by_opening(text):
            Problems(path).stop(1, f"this is not a table, but another format: {other}", "Export it as CSV")
        raise
    log = _Reader(table, layout, problems).read(path)
    problems.warn_of_doubts()
    return log


class _Reader:
    def __init__(self, table: CsvTable, layout: CsvLayout, problems: Problems) -> None:
        self._table, self._layout, self._problems = table, layout, problems
        self._duration = table.position(layout.duration)
        self._keys = [table.position(column) for column in layout.keys]
        self._filter = RowFilter(layout.where, [table.position(rule.column) for rule in layout.where])
        self._outcome = self._outcome_column()
        self._time = table.position(layout.time) if layout.time else self._time_column()
        self._units = self._unit_column()
        self._fitted_outcomes: Counter[str] = Counter()

    def read(self, path: str) -> CsvLog:
        entries: list[Entry] = []
        cells: dict[int, tuple[str, str]] = {}  # a duration and the unit beside it, by the index of their entry
        missing_lines = []
        for line, row in self._table.rows():
            cell, parts = row[self._duration], [row[position] for position in self._keys]
            refusers = self._filter.refusing_columns(row)
            if not (cell or any(parts)) and self._keys:
                continue
            if not refusers and is_missing(cell):
                missing_lines.append(line)
            elif not refusers and not all(parts):
                column = self._layout.keys[parts.index("")]
                self._problems.add(
                    line, f"this row has nothing under {quoted(column)}", "Fill it in, or delete the row"
                )
            elif not refusers:
                cells[len(entries)] = cell, "" if self._units is None else row[self._units]
                self._fitted_outcomes["" if self._outcome is None else row[self._outcome]] += 1
            key = "_".join(map(clean_name, parts)) if parts else self._layout.name
            when = self._when(line, row, required=len(entries) in cells)
            entries.append(Entry(key, None, path, line, self._failed(row, refusers), when))
        unit = self._read_durations(entries, cells)
        self._problems.raise_if_any()
        if missing_lines:
            message = f"left out {len(missing_lines)} row(s) with no duration"
            self._problems.doubt(missing_lines[0], message, "Check that the slowest drives are not among them")
        for message, mend in (*self._filter.remarks(), *self._remarks_on_failures()):
            self._problems.doubt(None, message, mend)
        return CsvLog(entries, unit)

    def _read_durations(self, entries: list[Entry], cells: dict[int, tuple[str, str]]) -> UnitUsed:
        heading, problems = self._table.header[self._duration], self._problems
        numbered = [(entries[index].line, cell) for index, (cell, _) in cells.items()]
        mark = self._layout.decimal or decimal_mark(numbered, self._table.delimiter, problems)
        needs_unit = any(is_bare_number(cell) and not beside for cell, beside in cells.values())
        used = self._unit(heading) if needs_unit else UnitUsed(None, "cells")
        clock = clock_in_heading(heading)
        for index, (cell, beside) in cells.items():
            try:
                if (unit := unit_of_word(beside) if beside else used.unit or "s") is None:
                    raise TimeError(cell, f"has the unknown unit {quoted(beside)}", "Give it in ms, s, min or h")
                entries[index] = entries[index]._replace(seconds=cell_seconds(cell, unit, mark, clock))
            except TimeError as error:
                problems.add(entries[index].line, f"{quoted(cell)} under {quoted(heading)} {error.fault}", error.mend)
        return used

    def _unit(self, heading: str) -> UnitUsed:
        if self._layout.unit:
            return UnitUsed(self._layout.unit, "option")
        try:
            unit = unit_in_heading(heading)
        except UnclearUnitError:
            message = f"the heading {quoted(heading)} hints at a unit, but not clearly at one that can be read"
            self._problems.stop(self._table.header_line, message, "Name it with --unit: ns, us, ms, s, min, h or d")
        return UnitUsed(unit, "heading") if unit else UnitUsed("s", "default")

    def _failed(self, row: list[str], refusers: set[int]) -> bool | None:
        if self._outcome is None or refusers - {self._outcome}:
            return None
        failed = has_failed(self._table.header[self._outcome], row[self._outcome])
        if failed is None and row[self._outcome] and self._filter.looks_at(self._outcome):
            return bool(refusers)  # a status code, which the user has judged
        return failed

    def _when(self, line: int, row: list[str], *, required: bool) -> float | None:
        if self._time is None:
            return None
        when = parse_moment(row[self._time])
        if when is None and required and self._layout.time:
            message = f"{quoted(row[self._time])} under {quoted(self._layout.time)} is no date, or an ambiguous one"
            self._problems.add(line, message, "Write it as 2026-03-01 14:30, or as a number")
        return when

    def _remarks_on_failures(self) -> Iterator[tuple[str, str]]:
        if self._outcome is None:
            return
        heading = self._table.header[self._outcome]
        verdicts = {value: has_failed(heading, value) for value in self._fitted_outcomes}
        if failures := [value for value, failed in verdicts.items() if failed]:
            count = sum(self._fitted_outcomes[value] for value in failures)
            rules = " ".join(f"--where {quoted(f'{heading}!={value}')}" for value in failures[:3])
            yield (
                f"{count} failed drive(s) are fitted, as every row counts, whatever its {quoted(heading)}",
                f"Leave them out with {rules}",
            )
        elif None in verdicts.values() and not self._filter.looks_at(self._outcome):
            yield f"every row counts, whatever its {quoted(heading)}", "Leave failed drives out with --where"

    def _other_columns(self) -> Iterator[tuple[int, str, list[str]]]:
        """The position, heading and first cells of each column that is neither a key nor the duration."""
        for position, heading in enumerate(self._table.header):
            if position != self._duration and position not in self._keys:
                yield position, heading, self._table.first_cells(position)

    def _outcome_column(self) -> int | None:
        def merit(column: tuple[int, str, list[str]]) -> tuple[bool, bool]:
            position, heading, cells = column
            return any(has_failed(heading, cell) for cell in set(cells)), self._filter.looks_at(position)

        columns = [column for column in self._other_columns() if is_outcome_column(*column[1:])]
        return max(columns, key=merit)[0] if columns else None

    def _time_column(self) -> int | None:
        for position, heading, cells in self._other_columns():
            parse = parse_moment if _STAMP_HEADINGS.intersection(heading_words(heading)[-1:]) else parse_date
            if any(cells) and all(parse(cell) is not None for cell in cells if cell):
                return position
        return None

    def _unit_column(self) -> int | None:
        for position, heading, cells in () if self._layout.unit else self._other_columns():
            words = heading_words(heading)
            is_ours = set(words[:-1]) <= {"time", "duration", *heading_words(self._layout.duration)}
            if _UNIT_HEADINGS.intersection(words[-1:]) and is_ours and any(map(unit_of_word, cells)):
                return position
        return None
