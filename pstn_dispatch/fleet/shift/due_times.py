"""Reading when an order is due."""

from __future__ import annotations

import re
from datetime import date, datetime, time, timedelta, timezone, tzinfo

from pstn_dispatch.plan.errors import InputError, Problem

JUST_PAST = timedelta(hours=4)  # a time of day that is further back than this means its next coming

_DUE = re.compile(
    r"(?:(?P<date>\d{4}-\d\d-\d\d)[T ])?(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?P<fraction>[.,]\d+)?)?"
    r" ?(?P<zone>Z|(?P<sign>[+-])(?P<hours>\d\d)(?::?(?P<minutes>[0-5]\d))?)?",
    re.IGNORECASE | re.ASCII,
)


def read_due(text: str, now: float) -> datetime:
    """A time of day, or an ISO 8601 date and time, in this host's zone unless it names one. `now` is a timestamp."""
    try:
        if found := _DUE.fullmatch(text.strip()):
            return _moment(found, now)
    except (ValueError, OverflowError, OSError):
        pass
    mend = "Give a time of day such as 14:30, or a date and time such as 2030-05-17T14:30:00+02:00"
    raise InputError([Problem(None, None, f"{text[:60]!r} is no due time", mend)])


def _moment(found: re.Match[str], now: float) -> datetime:
    zone = _zone(found)
    is_midnight = (found["hour"], found["minute"], found["second"] or "00") == ("24", "00", "00")
    of_day = time() if is_midnight else time(int(found["hour"]), int(found["minute"]), int(found["second"] or 0))
    beyond = timedelta(days=is_midnight, seconds=float((found["fraction"] or "0").replace(",", ".")))

    def on(day: date) -> datetime:
        return (datetime.combine(day, of_day, zone) + beyond).astimezone(timezone.utc)

    if found["date"]:
        return on(date.fromisoformat(found["date"]))
    today = datetime.fromtimestamp(now, zone).date()
    moments = (on(today + timedelta(days=days)) for days in (-1, 0, 1))
    return next(moment for moment in moments if (moment + JUST_PAST).timestamp() > now)


def _zone(found: re.Match[str]) -> tzinfo | None:
    if not found["sign"]:
        return timezone.utc if found["zone"] else None
    offset = timedelta(hours=int(found["hours"]), minutes=int(found["minutes"] or 0))
    return timezone(-offset if found["sign"] == "-" else offset)
