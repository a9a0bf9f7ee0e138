"""Finds named columns in a CSV file, whatever its delimiter and whatever stands above its header."""

from __future__ import annotations

import contextlib
import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

from pstn_dispatch.plan.problems import Problems, quoted

_DELIMITERS = ",;\t| "  # in the order of preference
_ROWS_ABOVE_HEADER = 100
_SAMPLED_ROWS = 1000
_LONGEST_HEAD = 2**20  # characters in which to look for the header
_RULE = re.compile(r"[-=+:| ]*[-=]{3}[-=+:| ]*")


def folded(cell: str) -> str:
    """For comparing headings and filter values, where case and spacing mean nothing."""
    return " ".join(unicodedata.normalize("NFKC", cell).casefold().split())


class CsvTable:
    """The table under the first row that holds all of `columns`. The first of them is the one with the numbers."""

    def __init__(self, text: str, columns: Sequence[str], problems: Problems, decimal: str | None = None) -> None:
        self._text = text
        self._problems = problems
        self.delimiter, self.header_line, header = self._find_header(columns)
        if len(header) == 1 and decimal == ",":
            self.delimiter = ";"
        self.header = [cell.strip() for cell in header]
        self._numbers = self.position(columns[0])
        for column in columns[1:]:
            self.position(column)
        problems.raise_if_any()
        self._named = max(index for index, cell in enumerate(self.header) if cell) + 1
        self._sample = [row for _, row in islice(self._records(), _SAMPLED_ROWS) if any(row[1:])]
        widths = Counter(map(len, self._sample)).most_common(1)
        self._usual_width = widths[0][0] if widths else len(header)

    def position(self, column: str) -> int:
        found = [i for i, cell in enumerate(self.header) if cell == column]
        found = found or [i for i, cell in enumerate(self.header) if folded(cell) == folded(column)]
        if not found:
            mend = self._problems.suggest(column, [cell for cell in self.header if cell])
            self._problems.add(self.header_line, f"there is no column {quoted(column)}", mend)
        elif len(found) > 1:
            message = f"{len(found)} columns are called {quoted(column)}"
            self._problems.add(self.header_line, message, "Rename those that are not meant")
        return found[0] if found else 0

    def first_cells(self, position: int) -> list[str]:
        """A column's cells in the first rows, to tell what it holds."""
        return [row[position] for row in self._sample if position < len(row) and row[position] != self.header[position]]

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row that lines up with the header, and its line. Empty rows and repeats of the header are left out."""
        for line, row in self._records():
            if not any(row) or self._repeats_header(row):
                continue
            if self._is_remark(row):
                if not row[0].startswith("#") and not _RULE.fullmatch(row[0]):
                    self._problems.doubt(
                        line, f"{quoted(' '.join(row))} is no row of the table, and is left out", "Delete it"
                    )
            elif len(row) < self._named or self._spills_over(row):
                message = f"this row has {len(row)} cell(s), and the header has {self._named}"
                self._problems.add(line, message, self._mend(row))
            elif not _RULE.fullmatch(row[self._numbers]) or not all(_RULE.fullmatch(cell) for cell in row if cell):
                yield line, row + [""] * (len(self.header) - len(row))

    def _repeats_header(self, row: list[str]) -> bool:
        return len(row) > self._numbers and row[self._numbers].lstrip("\ufeff") == self.header[self._numbers]

    def _is_remark(self, row: list[str]) -> bool:
        """A comment, a rule or a footer. A lone number, or a row with another delimiter, is a broken row instead."""
        if row[0].startswith("#") and (self.delimiter == " " or len(row) < self._named or row[0].startswith("# ")):
            return len(row) != self._named or row[0] == "#" or not row[self._numbers][:1].isdigit()
        if len(row) > 1 or self._named == 1:
            return False
        return not any(part.replace(".", "").isdigit() for part in re.split(r"[,;\t|]", row[0]))

    def _spills_over(self, row: list[str]) -> bool:
        """Whether a cell has been split. Empty cells at the end hide that, unless the other rows have them too."""
        if len(row) == self._named:
            return False
        if any(row[len(self.header) :]):
            return True
        number, after = row[self._numbers : self._numbers + 2]
        has_room = len(row) > len(self.header) or self._numbers == self._named - 1
        if self.delimiter == "," and number.isdigit() and after.isdigit() and has_room and not self._holds_counts():
            return True
        return len(row) > len(self.header) and len(row) != self._usual_width and self._numbers < self._named - 1

    def _holds_counts(self) -> bool:
        """Whether digits after the duration belong there, in a log that ends every row with a delimiter."""
        return self._numbers < self._named - 1 and all(len(row) == self._usual_width for row in self._sample)

    def _mend(self, row: list[str]) -> str:
        if len(row) < self._named:
            return "Give it a cell for every column" + ("" if self.delimiter == " " else ", empty ones too")
        if self._named == 1:
            return "If its comma is for decimals, add --decimal comma"
        return f"Put quotes around any cell that holds {self.delimiter!r}, or give every column a heading"

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        lines = islice(_lines(self._text, self.delimiter), self.header_line - 1, None)
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True, strict=True)
        line = self.header_line
        try:
            for row in reader:
                if line > self.header_line:
                    yield line, [cell.strip() for cell in row]
                line = self.header_line + reader.line_num
        except csv.Error as error:
            self._problems.stop(line, f"this row is not valid CSV: {error}", "Check that its quotes come in pairs")

    def _find_header(self, columns: Sequence[str]) -> tuple[str, int, list[str]]:
        wanted = set(map(folded, columns))
        candidates = [
            (delimiter, line, row if folded(row[0]) in wanted else _uncommented(row, delimiter))
            for delimiter in _DELIMITERS
            for line, row in self._first_rows(delimiter)
        ]
        if not candidates:
            self._problems.stop(1, "the file is empty", "Give a log with a header row and a row for each drive")

        def likeness(candidate: tuple[str, int, list[str]]) -> tuple[bool, bool, int, int, int]:
            delimiter, line, row = candidate
            matches = len(wanted.intersection(map(folded, row)))
            whole = matches == len(wanted)
            # Spaces also part the words of a title, so they count only where nothing else does.
            delimited = delimiter != " " and len(row) > 1
            return whole, delimited, matches, self._rows_like(candidate) if whole else sum(map(bool, row)), -line

        return max(candidates, key=likeness)

    def _rows_like(self, candidate: tuple[str, int, list[str]]) -> int:
        """1 if the next row fits a header that spaces part, or that has one cell; a title's does not."""
        delimiter, line, header = candidate
        if delimiter != " " and len(header) > 1:
            return 1
        following = next((row for number, row in self._first_rows(delimiter) if number > line), header)
        return int(len(following) == len(header) and any(cell[:1].isdigit() for cell in following))

    def _first_rows(self, delimiter: str) -> Iterator[tuple[int, list[str]]]:
        reader = csv.reader(_lines(self._text[:_LONGEST_HEAD], delimiter), delimiter=delimiter, skipinitialspace=True)
        line = 1
        with contextlib.suppress(csv.Error):  # the wrong delimiter can make a cell of any length
            for row in islice(reader, _ROWS_ABOVE_HEADER + 1):
                if any(map(str.strip, row)):
                    yield line, row
                line = reader.line_num + 1


def _lines(text: str, delimiter: str) -> Iterator[str]:
    lines = io.StringIO(text, newline=None)
    return (line.replace("\t", " ").strip() + "\n" for line in lines) if delimiter == " " else lines


def _uncommented(header: list[str], delimiter: str) -> list[str]:
    """NumPy and gnuplot write a header as a comment, and `rostopic echo -p` begins it with a percent sign."""
    if delimiter == " " and header[0] in ("#", "%") and len(header) > 1:
        return header[1:]
    return [header[0].lstrip("#% ") or header[0], *header[1:]]
