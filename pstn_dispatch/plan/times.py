"""Lengths of time as people and programs write them: `90`, `1.5 min`, `1m30s`, `PT1M30S`, `0 days 00:01:30`."""

from __future__ import annotations

import math
import re

from pstn_dispatch.plan.time_words import unit_of_word
from pstn_dispatch.plan.units import plain_digits, split_quantity, to_seconds

_NUMBER = r"(\d+(?:\.\d+)?|\.\d+)"
_ISO = re.compile(rf"p(?:{_NUMBER}w)?(?:{_NUMBER}d)?(?:t(?=.)(?:{_NUMBER}h)?(?:{_NUMBER}m)?(?:{_NUMBER}s)?)?")
_PART = re.compile(rf"{_NUMBER} *([^\W\d_]+)\.?(?:,? +(?:(?:and|und|et|y|e|en) +)?|:(?=\d+[a-z]))?")
_CLOCK = re.compile(r"(?:(\d{1,6})(?: *(?:days?|d),? +|\.))?(\d{1,9}):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_LONGEST_TEXT = 200


class TimeError(ValueError):
    """A text is no length of time. `fault` completes a sentence about it, and `mend` says what to write."""

    def __init__(self, text: str, fault: str, mend: str) -> None:
        super().__init__(f"{text[:80]!r} {fault}. {mend}.")
        self.fault, self.mend = fault, mend


def parse_time(text: str, unit: str = "s", *, from_start: bool = False) -> float:
    """The seconds in `text`, which are finite and may be negative. A bare number is in `unit`. Raises TimeError.

    A time that counts `from_start`, as a deadline does, is never read from a clock: `14:30:00` may be a time of day.
    """
    if (quantity := split_quantity(text)) and math.isfinite(quantity[0]):
        number, word = quantity
        if own_unit := unit_of_word(word) if word else unit:
            return to_seconds(number, own_unit)
    written = plain_digits(text).strip().lower()
    if len(written) <= _LONGEST_TEXT:
        sign, unsigned = (-1, written[1:]) if written.startswith("-") else (1, written.removeprefix("+"))
        for read in (_iso, _compound) if from_start else (_iso, _compound, _clock):
            if (seconds := read(unsigned)) is not None:
                return sign * seconds
    raise TimeError(text, *_explain(written[:_LONGEST_TEXT], from_start))


def _iso(text: str) -> float | None:
    match = _ISO.fullmatch(re.sub(r"(?<=\d),(?=\d+[a-z]$)", ".", text))
    if not match or not any(match.groups()):
        return None
    return sum(float(n or 0) * size for n, size in zip(match.groups(), (604800, 86400, 3600, 60, 1), strict=True))


def _compound(text: str) -> float | None:
    """Two parts or more, each in a smaller unit. Among them `m` can only be minutes, and `1h30` has minutes too."""
    parts: list[tuple[float, str]] = []
    at = 0
    while match := _PART.match(text, at):
        if (unit := "min" if match[2] == "m" else unit_of_word(match[2])) is None:
            return None
        parts.append((float(match[1]), unit))
        at = match.end()
    if parts and parts[-1][1] in ("h", "min") and re.fullmatch(r"[0-5]\d", text[at:]) and text[at - 1] != ".":
        parts.append((float(text[at:]), "min" if parts[-1][1] == "h" else "s"))
    elif text[at:]:
        return None
    sizes = [to_seconds(1.0, unit) for _, unit in parts]
    if len(parts) < 2 or sizes != sorted(set(sizes), reverse=True):
        return None
    return sum(to_seconds(number, unit) for number, unit in parts)


def _clock(text: str) -> float | None:
    """Hours, minutes and seconds, after any days as pandas, Python and .NET write them."""
    if not (match := _CLOCK.fullmatch(text)):
        return None
    return sum(float(n or 0) * size for n, size in zip(match.groups(), (86400, 3600, 60, 1), strict=True))


def _explain(text: str, from_start: bool) -> tuple[str, str]:
    is_moment = re.search(r"\d{4}-\d\d-\d\d|\d[./]\d+[./]\d\d|\d *(?:[ap]\.?m\b|uhr|o'clock)|noon|midnight", text)
    if from_start and (is_moment or re.search(r"\d:\d", text)):
        mend = "Times count from the start, not by the clock: write how long after it, such as '45 min' or '1h30m'"
        return "is a date or a time of day" if is_moment else "is ambiguous, and may be a time of day", mend
    if is_moment:
        return "is a date or a time of day", "Write how long it takes, such as '90 s'"
    if pair := re.fullmatch(r"(\d+):([0-5]\d(?:\.\d+)?)", text):
        return "is ambiguous", f"Write '{pair[1]}m{pair[2]}s' or '{pair[1]}h{pair[2]}m', whichever you mean"
    if re.search(r"\d,\d", text):
        return "is ambiguous", "Write a point for decimals, and nothing between thousands"
    if re.fullmatch(rf"{_NUMBER} *[^\W\d]* *(?:-|–|\.\.+|to) *{_NUMBER} *[^\W\d]*", text):
        return "is a range", "Write one time. A duration may also be {uniform: {min: ..., max: ...}}"
    if re.fullmatch(r"p\d+[ym].*", text):
        return "has months or years, which have no fixed length", "Minutes come after a 'T', as in 'PT2M'"
    if (quantity := split_quantity(text)) and math.isfinite(quantity[0]) and quantity[1]:
        minutes = f"Write '{quantity[0]:.15g} min' if you mean minutes"
        return f"has the unknown unit {quantity[1]!r}", minutes if quantity[1] == "m" else "Give it in ms, s, min or h"
    return "must be a finite number or a time", "Write one, such as 2.5, '90 s' or '1m30s'"
