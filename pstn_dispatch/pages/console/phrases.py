"""Lengths of time as an operator reads them at a glance."""

from __future__ import annotations


def lasting(seconds: float) -> str:
    """`45 s`, `3 min 05 s` or `1 h 12 min`."""
    minutes, rest = divmod(round(max(seconds, 0.0)), 60)
    hours, minutes = divmod(minutes, 60)
    if hours:
        return f"{hours} h {minutes:02} min" if minutes else f"{hours} h"
    if minutes:
        return f"{minutes} min {rest:02} s" if rest else f"{minutes} min"
    return f"{rest} s"


def from_now(time: float | None, now: float) -> str:
    """Times are told from now, because a simulated shift's clock is not the wall's."""
    if time is None:
        return "–"
    if abs(time - now) <= 0.5:
        return "now"
    return f"in {lasting(time - now)}" if time > now else f"{lasting(now - time)} ago"


def listed(names: list[str], most: int = 4) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
