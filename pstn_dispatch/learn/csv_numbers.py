"""Reads a column of durations as spreadsheets write them, in any country."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

from pstn_dispatch.plan.limits import MAX_SECONDS
from pstn_dispatch.plan.problems import Problems, quoted
from pstn_dispatch.plan.units import split_quantity, to_seconds, unit_named

_DIGITS = re.compile(r"[-+]?[\d.,]+(?:[ '’]\d{3}[\d.,]*)*")
_CLOCK = re.compile(r"(\d{1,9}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:[, '’]\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:[. '’]\d{3})+(?:,\d*)?"),
}
_OTHER = {".": ",", ",": "."}


def decimal_mark(cells: Sequence[tuple[int, str]], delimiter: str, problems: Problems) -> str:
    """The column's decimal mark, from the first number that can be read in only one way."""
    doubtful = None
    for line, cell in cells:
        match = _DIGITS.match(cell)
        digits = match[0] if match else ""
        marks = [character for character in digits if character in _OTHER]
        if marks and not (_THOUSANDS.fullmatch(digits) and not re.match(r"[eE]", cell[len(digits) :])):
            return marks[-1] if marks.count(marks[-1]) == 1 else _OTHER[marks[-1]]
        # Semicolons go with decimal commas, and other delimiters with decimal points.
        if marks and marks[0] != ("," if delimiter == ";" else "."):
            doubtful = doubtful or (line, cell)
    if doubtful:
        message = f"{quoted(doubtful[1])} is ambiguous: its mark may be for decimals or for thousands"
        problems.stop(doubtful[0], message, "Say which mark is for decimals, with --decimal point or --decimal comma")
    return "," if delimiter == ";" else "."


def cell_seconds(cell: str, unit: str, mark: str) -> float:
    """The duration in a cell. Raises ValueError with what is wrong and how to mend it."""
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell)
    if ":" in text:
        if not (clock := _CLOCK.fullmatch(text)):
            raise ValueError("is ambiguous as a duration", "Write hours, minutes and seconds, as in 0:01:30")
        return int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3].replace(",", "."))
    if grouped := _GROUPED[mark].match(text):
        text = re.sub(f"[ '’{_OTHER[mark]}]", "", grouped[0]) + text[grouped.end() :] if _ends(grouped) else text
    if re.search(rf"\{_OTHER[mark]}\d", text):
        raise ValueError(f"does not use {mark!r} for decimals, as this column does", "Use one mark throughout")
    quantity = split_quantity(text.replace(",", "."))
    if quantity is None or not (own_unit := unit_named(quantity[1]) if quantity[1] else unit):
        raise ValueError("is not a duration", "Write a number, or leave such rows out with --where")
    seconds = to_seconds(quantity[0], own_unit)
    if not 0 <= seconds <= MAX_SECONDS:
        raise ValueError("is negative" if seconds < 0 else "is too long", "Correct it, or leave it out with --where")
    return seconds


def _ends(match: re.Match[str]) -> bool:
    """Whether the number ends where the match does, unlike `1,2345`."""
    return not match.string[match.end() : match.end() + 1].isdigit()
