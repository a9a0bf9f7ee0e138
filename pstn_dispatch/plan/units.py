"""Numbers and times as people write them."""

from __future__ import annotations

import re
import unicodedata

UNIT_SPELLINGS = {
    "ms": ("ms", "msec", "msecs", "millis", "millisecond", "milliseconds"),
    "s": ("s", "sec", "secs", "second", "seconds"),
    "min": ("min", "mins", "minute", "minutes"),
    "h": ("h", "hr", "hrs", "hour", "hours"),
}
_UNITS = {spelling: unit for unit, spellings in UNIT_SPELLINGS.items() for spelling in spellings}
_SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0}
_QUANTITY = re.compile(r"([-+]?(?:(?:\d+(?:_\d+)*(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|\.?inf(?:inity)?))\s*([a-z]+\.?)?")


def unit_named(text: str) -> str | None:
    """`ms`, `s`, `min` or `h`, for any spelling of it."""
    return _UNITS.get(unicodedata.normalize("NFKC", text).strip().lower().removesuffix("."))


def to_seconds(value: float, unit: str) -> float:
    # A thousandth is not exact in binary, so dividing is closer than multiplying.
    return value / 1000 if unit == "ms" else value * _SECONDS[unit]


def from_seconds(seconds: float, unit: str) -> float:
    return seconds * 1000 if unit == "ms" else seconds / _SECONDS[unit]


def split_quantity(text: str) -> tuple[float, str] | None:
    """The number in `90 s` and the word after it, which may be empty. None if there is no such number."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    match = _QUANTITY.fullmatch(text.strip().lower())
    return (float(match[1].replace(".inf", "inf")), match[2] or "") if match else None
