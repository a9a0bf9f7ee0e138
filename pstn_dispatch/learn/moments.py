"""When a drive took place, as a number to order drives by."""

from __future__ import annotations

import math
import re
from datetime import datetime, timezone

_DATES = (
    re.compile(r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)"),
    re.compile(r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})"),
)
_TIME_OF_DAY = re.compile(r"(?:[T ]+(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?)? *(?:Z|UTC|([-+])(\d\d):?(\d\d)?)?")
_YEAR_5138 = 1e11  # a greater Unix time is in a finer unit than seconds


def parse_moment(text: str) -> float | None:
    """Unix time from a date, which is UTC unless it names its zone; or a number, such as a stamp or a day's count."""
    if (moment := parse_date(text)) is not None:
        return moment
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return None
    if not math.isfinite(number):
        return None
    while number > _YEAR_5138:
        number /= 1000
    return number


def parse_date(text: str) -> float | None:
    """Only forms in which the day cannot be taken for the month."""
    text = text.strip()
    date = next(filter(None, (pattern.match(text) for pattern in _DATES)), None)
    if not date or not (time := _TIME_OF_DAY.fullmatch(text, date.end())):
        return None
    try:
        midnight = datetime(int(date["year"]), int(date["month"]), int(date["day"]), tzinfo=timezone.utc)
    except ValueError:
        return None
    seconds = int(time[1] or 0) * 3600 + int(time[2] or 0) * 60 + float((time[3] or "0").replace(",", "."))
    ahead = (int(time[5] or 0) * 3600 + int(time[6] or 0) * 60) * (-1 if time[4] == "-" else 1)
    return midnight.timestamp() + seconds - ahead
