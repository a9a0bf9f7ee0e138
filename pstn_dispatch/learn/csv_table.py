"""Finds named columns in a CSV file, whatever its delimiter and whatever stands above its header."""

from __future__ import annotations

import contextlib
import csv
import io
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import islice

from pstn_dispatch.plan.problems import Problems, quoted

_DELIMITERS = ",;\t|"
_ROWS_ABOVE_HEADER = 100
_LONGEST_HEAD = 2**20  # characters in which to look for the header


def folded(cell: str) -> str:
    """For comparing headings and filter values, where case and spacing mean nothing."""
    return " ".join(unicodedata.normalize("NFKC", cell).casefold().split())


class CsvTable:
    """The table under the first row that holds all of `columns`."""

    def __init__(self, text: str, columns: Sequence[str], problems: Problems) -> None:
        self._text = text
        self._problems = problems
        self.delimiter, self.header_line, self.header = self._find_header(columns)
        self._positions = [self._position(column) for column in columns]
        problems.raise_if_any()

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row's line and its cells in the chosen columns. Empty rows and repeats of the header are left out."""
        lines = io.StringIO(self._text, newline=None)
        line = self.header_line
        reader = csv.reader(islice(lines, line - 1, None), delimiter=self.delimiter, skipinitialspace=True, strict=True)
        width = len(self.header)
        headings = [self.header[position].strip() for position in self._positions]
        try:
            for row in reader:
                cells = [row[position].strip() if position < len(row) else "" for position in self._positions]
                if any(map(str.strip, row[width:])):
                    mend = f"Put quotes around any cell that holds {self.delimiter!r}"
                    self._problems.add(line, f"this row has {len(row)} cells, and the header has {width}", mend)
                elif any(cells) and [cell.lstrip("\ufeff") for cell in cells] != headings:
                    yield line, cells
                line = self.header_line + reader.line_num
        except csv.Error as error:
            self._problems.stop(line, f"this row is not valid CSV: {error}", "Check that its quotes come in pairs")

    def _find_header(self, columns: Sequence[str]) -> tuple[str, int, list[str]]:
        wanted = set(map(folded, columns))
        candidates = [(delimiter, *found) for delimiter in _DELIMITERS for found in self._first_rows(delimiter)]
        if not candidates:
            self._problems.stop(1, "the file is empty", "Give a log with a header row and a row for each drive")

        def likeness(candidate: tuple[str, int, list[str]]) -> tuple[int, int, int]:
            _, line, row = candidate
            matches = len(wanted.intersection(map(folded, row)))
            return matches, 0 if matches == len(wanted) else sum(map(bool, row)), -line

        return max(candidates, key=likeness)

    def _first_rows(self, delimiter: str) -> Iterator[tuple[int, list[str]]]:
        lines = io.StringIO(self._text[:_LONGEST_HEAD], newline=None)
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        line = 1
        with contextlib.suppress(csv.Error):  # the wrong delimiter can make a cell of any length
            for row in islice(reader, _ROWS_ABOVE_HEADER + 1):
                if any(map(str.strip, row)):
                    yield line, row
                line = reader.line_num + 1

    def _position(self, column: str) -> int:
        found = [i for i, cell in enumerate(self.header) if cell.strip() == column]
        found = found or [i for i, cell in enumerate(self.header) if folded(cell) == folded(column)]
        if not found:
            mend = self._problems.suggest(column, [cell.strip() for cell in self.header if cell.strip()])
            self._problems.add(self.header_line, f"there is no column {quoted(column)}", mend)
        elif len(found) > 1:
            message = f"{len(found)} columns are called {quoted(column)}"
            self._problems.add(self.header_line, message, "Rename those that are not meant")
        return found[0] if found else 0
