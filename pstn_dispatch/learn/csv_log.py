"""Reads durations from any CSV log."""

from __future__ import annotations

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from pstn_dispatch.learn.csv_numbers import cell_seconds, decimal_mark
from pstn_dispatch.learn.csv_table import CsvTable, folded
from pstn_dispatch.plan.formats.tree import clean_name
from pstn_dispatch.plan.problems import Problems, quoted
from pstn_dispatch.plan.units import unit_named

_OUTCOME_HEADINGS = {"status", "outcome", "result", "success", "succeeded", "failed"}
_FOREIGN_UNITS = {"us", "μs", "usec", "microseconds", "ns", "nsec", "nanosec", "nanoseconds", "days"}


@dataclass(frozen=True)
class Condition:
    """Keeps the rows in which `column` is `value`, or is not."""

    column: str
    value: str
    equal: bool = True

    @classmethod
    def parse(cls, text: str) -> Condition:
        if not (match := re.fullmatch(r"(.+?)(!=|==?)(.*)", text)):
            raise ValueError(f"{text!r} is not COLUMN=VALUE or COLUMN!=VALUE")
        return cls(match[1].strip(), match[3], match[2] != "!=")


@dataclass(frozen=True)
class CsvLayout:
    """Where a log keeps its durations. A `unit` or `decimal` of None is worked out from the file."""

    keys: Sequence[str]
    duration: str
    where: Sequence[Condition] = ()
    unit: str | None = None
    decimal: str | None = None


def parse_csv_log(text: str, path: str, layout: CsvLayout) -> list[tuple[str, float | None]]:
    """Each row's key and seconds, which are None for a row that is left out. Raises InputError with every mistake."""
    problems = Problems(path)
    table = CsvTable(text, [layout.duration, *layout.keys, *(rule.column for rule in layout.where)], problems)
    unit = layout.unit or _unit_in_heading(layout.duration, table.header_line, problems)
    row_filter = _RowFilter(layout.where)
    found: list[tuple[str, float | None]] = []
    keys, cells, blank_lines = [], [], []
    for line, (cell, *others) in table.rows():
        parts = others[: len(layout.keys)]
        key = "_".join(map(clean_name, parts))
        if not row_filter.keeps(others[len(layout.keys) :]):
            found.append((key, None))
        elif not cell:
            found.append((key, None))
            blank_lines.append(line)
        elif not all(parts):
            column = layout.keys[parts.index("")]
            problems.add(line, f"this row has nothing under {quoted(column)}", "Fill it in, or delete the row")
        else:
            keys.append(key)
            cells.append((line, cell))
    mark = layout.decimal or decimal_mark(cells, table.delimiter, problems)
    for key, (line, cell) in zip(keys, cells, strict=True):
        try:
            found.append((key, cell_seconds(cell, unit, mark)))
        except ValueError as error:
            problems.add(line, f"{quoted(cell)} under {quoted(layout.duration)} {error.args[0]}", error.args[1])
    problems.raise_if_any()

    if blank_lines:
        warnings.warn(f"{path}:{blank_lines[0]}: left out {len(blank_lines)} row(s) with no duration", stacklevel=2)
    for remark in row_filter.remarks(table.header):
        warnings.warn(f"{path}: {remark}", stacklevel=2)
    return found


def _unit_in_heading(heading: str, line: int, problems: Problems) -> str:
    """The unit in a heading such as `duration_ms`, `timeMs` or `Time (min)`. Seconds if it has none."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).casefold())
    if words and words[-1] in _FOREIGN_UNITS:
        message = f"the column {quoted(heading)} seems to be in a unit that is not supported"
        problems.stop(line, message, "Convert it to ms, s, min or h, and name that with --unit")
    # Elsewhere in a heading, `min` is a minimum and `second` an ordinal.
    named = [*words[-1:], *(word for word in words if word in ("ms", "milliseconds", "minutes", "hours"))]
    return next(filter(None, map(unit_named, named)), "s")


class _RowFilter:
    """A row passes if it has one of the values asked for in each column, and none of those ruled out."""

    def __init__(self, conditions: Sequence[Condition]) -> None:
        self._conditions = [Condition(folded(c.column), folded(c.value), c.equal) for c in conditions]
        self._seen: list[Counter[str]] = [Counter() for _ in conditions]

    def keeps(self, cells: Sequence[str]) -> bool:
        passed: dict[tuple[str, bool], bool] = {}
        for rule, seen, cell in zip(self._conditions, self._seen, map(folded, cells), strict=True):
            seen[cell] += 1
            group = rule.column, rule.equal
            passed[group] = passed.get(group, False) or cell == rule.value
        return all(matched == equal for (_, equal), matched in passed.items())

    def remarks(self, header: Sequence[str]) -> list[str]:
        """Signs that failed drives are being fitted, or that a value is misspelt."""
        if not self._conditions:
            outcomes = [cell.strip() for cell in header if folded(cell) in _OUTCOME_HEADINGS]
            return [f"every row counts, whatever its {quoted(c)}. --where leaves failed drives out" for c in outcomes]
        remarks = []
        for rule, seen in zip(self._conditions, self._seen, strict=True):
            if seen and rule.value not in seen:
                commonest = ", ".join(quoted(value) for value, _ in seen.most_common(5))
                remarks.append(f"no row has {quoted(rule.value)} under {quoted(rule.column)}, which holds {commonest}")
            remarks += [
                f"{count} row(s) have {quoted(value)}, which --where does not take for {quoted(rule.value)}"
                for value, count in seen.items()
                if value != rule.value and rule.value in (value.strip(".,;!'\""), value.removesuffix(".0"))
            ]
        return remarks
