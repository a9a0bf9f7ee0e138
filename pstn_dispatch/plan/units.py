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
_SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_PER_SECOND = {"ms": 1e3, "us": 1e6, "ns": 1e9}
_QUANTITY = re.compile(r"([-+]?(?:(?:\d+(?:_\d+)*(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|\.?inf(?:inity)?))\s*([^\W\d_]+\.?)?")


def unit_named(text: str) -> str | None:
    """One of the units that a whole plan may be in, `ms`, `s`, `min` or `h`, for any spelling of it."""
    return _UNITS.get(unicodedata.normalize("NFKC", text).strip().lower().removesuffix("."))


def to_seconds(value: float, unit: str) -> float:
    # A thousandth is not exact in binary, so dividing is closer than multiplying.
    return value / _PER_SECOND[unit] if unit in _PER_SECOND else value * _SECONDS[unit]


def from_seconds(seconds: float, unit: str) -> float:
    return seconds * _PER_SECOND[unit] if unit in _PER_SECOND else seconds / _SECONDS[unit]


def plain_digits(text: str) -> str:
    """With ASCII in place of wide digits, typographic spaces and the minus sign."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")


def split_quantity(text: str) -> tuple[float, str] | None:
    """The number in `90 s` and the word after it, which may be empty. None if there is no such number."""
    match = _QUANTITY.fullmatch(plain_digits(text).strip().lower())
    return (float(match[1].replace(".inf", "inf")), match[2] or "") if match else None
