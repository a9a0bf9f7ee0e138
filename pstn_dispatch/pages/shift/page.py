"""The page about a shift."""

from __future__ import annotations

import math
from collections import Counter
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from pstn_dispatch.fleet.journal import records
from pstn_dispatch.fleet.journal.shift_reading import OrderHistory
from pstn_dispatch.pages.console.phrases import lasting, listed
from pstn_dispatch.pages.html import render
from pstn_dispatch.pages.incidents import incident
from pstn_dispatch.pages.shift.losses import CAUSES, WAITS
from pstn_dispatch.pages.shift.outcomes import MOST_LISTED, Period
from pstn_dispatch.pages.shift.review import Review
from pstn_dispatch.pages.wording import Unit

DAY = 86_400  # seconds


class Cause(NamedTuple):
    """A kind of cause, with the orders that it lost in all and by subject, the most first."""

    kind: str
    orders: int
    subjects: list[tuple[str, int]]


def causes_by_kind(review: Review) -> list[Cause]:
    subjects: dict[str, Counter[str]] = {}
    for (kind, subject), count in review.outcomes.causes.items():
        subjects.setdefault(kind, Counter())[subject] = count
    found = (
        Cause(kind, some.total(), [one for one in some.most_common() if one[0]]) for kind, some in subjects.items()
    )
    return sorted(found, key=lambda cause: -cause.orders)


class Clock:
    """Tells a real shift's times by this host's clock, and a simulated one's from its start."""

    def __init__(self, review: Review) -> None:
        self._epoch, self._is_long, self.zone = None, review.now - review.since > DAY / 2, ""
        if (origin := review.origin) and origin.clock == records.REAL_TIME:
            with suppress(OverflowError, OSError, ValueError):  # no date lies that far off
                self.zone = datetime.fromtimestamp(origin.ros_time / 1e9 + review.now).astimezone().tzname() or ""
                self._epoch = origin.ros_time / 1e9

    def __call__(self, time: float, *, seconds: bool = True) -> str:
        if self._epoch is not None:
            with suppress(OverflowError, OSError, ValueError):
                moment = datetime.fromtimestamp(self._epoch + time).astimezone()
                return moment.strftime(f"{'%d %b ' * self._is_long}%H:%M{':%S' * seconds}")
        minutes, rest = divmod(round(max(time, 0.0)), 60)
        return f"{minutes // 60}:{minutes % 60:02}" + (f":{rest:02}" if seconds else "")


def shift_page(review: Review, *, live: bool = False) -> str:
    periods = review.periods()
    return render(
        "shift.html.j2",
        live=live,
        file_name=Path(review.latest.path).name,
        review=review,
        outcomes=review.outcomes,
        periods=periods,
        most_orders=_round_up(max(sum(period.counts.values()) for period in periods)),
        most_seconds=_longest_mean(periods),
        causes=causes_by_kind(review),
        constraints=sorted(review.outcomes.constraints.items(), key=lambda item: -item[1].count),
        waits=sorted(review.work.waits.items(), key=lambda item: -item[1].total),
        cause_words=CAUSES,
        wait_words=WAITS,
        clock=Clock(review),
        unit=Unit(review.site.time_unit),
        lasting=lasting,
        listed=listed,
        incident=incident,
        state_of=lambda order: _state_of(order, review),
        most_listed=MOST_LISTED,
    )


def _state_of(order: OrderHistory, review: Review) -> str:
    stalled = [name for name, log in review.work.tasks.get(order.name, {}).items() if log.stalled_since is not None]
    if stalled:
        return f"{listed(stalled)} waits for a person"
    return "underway" if len(order.times) > 1 else "queued"


def _longest_mean(periods: list[Period]) -> int:
    longest = max(period.mean_took or 0.0 for period in periods)
    unit = 3600 if longest > 7200 else 60 if longest > 100 else 1
    return unit * _round_up(longest / unit)


def _round_up(value: float) -> int:
    """To a number whose half is round too."""
    decade = 10 ** math.floor(math.log10(max(value, 1)))
    return next(int(n * decade) for n in (1, 2, 3, 4, 6, 8, 10, 20) if n * decade >= value and n * decade % 2 == 0)
