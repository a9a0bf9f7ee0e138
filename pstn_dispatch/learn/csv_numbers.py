"""Reads a column of durations as spreadsheets write them, in any country."""

from __future__ import annotations

import re
from collections.abc import Sequence

from pstn_dispatch.plan.limits import MAX_SECONDS
from pstn_dispatch.plan.problems import Problems, quoted
from pstn_dispatch.plan.times import TimeError, parse_time
from pstn_dispatch.plan.units import plain_digits

_DIGITS = re.compile(r"[-+]?[\d.,]+(?:[ '’]\d{3}[\d.,]*)*")
_TWO_FIELDS = re.compile(r"(\d{1,9}):([0-5]\d(?:\.\d+)?)")
_BARE = re.compile(r"[-+−]?[\d.,'’\s]+(?:[eE][-+]?\d+)?")
# As pandas, R, SQL and spreadsheets in any language write a value that is not there.
_MISSING = re.compile(
    r"(?i)|[-–—.?]+|[-+]?nan|nat|<?na>?|n\.? ?/? ?[adv]\.?|k\.? ?a\.?|н/д"
    r"|\(?(null|none|nil|missing|blank|empty|undefined|unknown)\)?"
    r"|\\n|#[^\W\d][\w/¡¿ .]*[!?]?|#[¡¿][\w/]+[!?]|-?1\.#(ind|qnan)|err:\d+"
)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:[, '’]\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:[. '’]\d{3})+(?:,\d*)?"),
}
_OTHER = {".": ",", ",": "."}


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def is_bare_number(cell: str) -> bool:
    return _BARE.fullmatch(cell) is not None


def decimal_mark(cells: Sequence[tuple[int, str]], delimiter: str, problems: Problems) -> str:
    """The column's decimal mark, from the first number that can be read in only one way."""
    doubtful = None
    for line, cell in cells:
        match = None if ":" in cell else _DIGITS.match(cell)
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


def cell_seconds(cell: str, unit: str, mark: str, clock: str | None = None) -> float:
    """The duration in a cell. `clock`, `m:s` or `h:m`, says how to read `1:30`. Raises TimeError."""
    text = plain_digits(cell)
    if (grouped := _GROUPED[mark].match(text)) and _ends(grouped) and ":" not in text:
        text = re.sub(f"[ '’{_OTHER[mark]}]", "", grouped[0]) + text[grouped.end() :]
    if re.match(rf"[-+]?[\d.,]*\{_OTHER[mark]}\d", text) and ":" not in text:
        raise TimeError(cell, f"does not use {mark!r} for decimals, as this column does", "Use one mark throughout")
    text = re.sub(r",(?! )", ".", text)
    if clock and (fields := _TWO_FIELDS.fullmatch(text)):
        text = f"{fields[1]}{clock[0]}{fields[2]}{clock[-1]}"
    try:
        seconds = parse_time(text, unit)
    except TimeError as error:
        if _TWO_FIELDS.fullmatch(text):
            raise TimeError(cell, error.fault, "Add '(mm:ss)' or '(hh:mm)' to the heading") from None
        if "finite" in error.fault or "range" in error.fault:
            raise TimeError(cell, "is not a duration", "Write a number, or leave such rows out with --where") from None
        raise
    if not 0 <= seconds <= MAX_SECONDS:
        raise TimeError(
            cell, "is negative" if seconds < 0 else "is too long", "Correct it, or leave it out with --where"
        )
    return seconds


def _ends(match: re.Match[str]) -> bool:
    """Whether the number ends where the match does, unlike `1,2345`."""
    return not match.string[match.end() : match.end() + 1].isdigit()
