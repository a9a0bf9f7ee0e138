"""How a shift's orders ended."""

from __future__ import annotations

from array import array
from collections import Counter, defaultdict, deque
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pstn_dispatch.dispatch.order import CANCELLED, FAILED, LATE, ON_TIME
from pstn_dispatch.fleet.journal import records
from pstn_dispatch.fleet.journal.shift_reading import OrderHistory
from pstn_dispatch.pages.shift.causes import Miss, main_cause
from pstn_dispatch.pages.shift.losses import Loss, TaskLog
from pstn_dispatch.pages.shift.tallies import Tally

RESULTS = (ON_TIME, LATE, FAILED, CANCELLED)
MOST_LISTED = 200  # rows of any list that grows with the shift
MOST_PERIODS = 48
PERIODS = (10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 21600, 43200, 86400)  # seconds


class MissedOrder(NamedTuple):
    """An order that was not on time."""

    closed: records.Closed
    plan: str
    submitted: float
    misses: list[Miss]
    cause: Loss


class Period(NamedTuple):
    """The orders that ended from `start` to `end`. The means are of those that were carried out."""

    start: float
    end: float
    counts: dict[str, int]  # by result
    mean_queued: float | None  # seconds from submission to the first task
    mean_took: float | None


class Outcomes:
    """Keeps a few numbers of each order, and the details of the latest misses."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter(dict.fromkeys(RESULTS, 0))
        self.chances, self.queued, self.took = Tally(), Tally(), Tally()
        self.causes: Counter[tuple[str, str]] = Counter()  # by kind and subject
        self.constraints: defaultdict[tuple[str, str], Tally] = defaultdict(Tally)  # the excess, by plan and name
        self.missed: deque[MissedOrder] = deque(maxlen=MOST_LISTED)
        self._rows = array("d")  # of each order: when it ended, its result, and the seconds queued and in all

    @property
    def share_on_time(self) -> float | None:
        """A cancelled order was neither on time nor late."""
        judged = self.counts.total() - self.counts[CANCELLED]
        return self.counts[ON_TIME] / judged if judged else None

    def add(self, order: OrderHistory, closed: records.Closed, tasks: Mapping[str, TaskLog]) -> Loss | None:
        """Returns the main cause, if it was not on time."""
        submitted, misses = order.submitted, [_miss(fields) for fields in closed.missed]
        starts = (order.times[task.start] for task in order.plan.tasks if task.start in order.times)
        queued, took = min(starts, default=closed.time) - submitted.time, closed.time - submitted.time
        self.counts[closed.result] += 1
        self._rows.extend([closed.time, RESULTS.index(closed.result), queued, took])
        if closed.result in (ON_TIME, LATE):
            self.queued.add(queued)
            self.took.add(took)
        if closed.result != CANCELLED and submitted.chance is not None:
            self.chances.add(submitted.chance)
        if closed.result == ON_TIME:
            return None
        # A deadline is one constraint, however many robots miss it.
        worst = list({miss.constraint: miss for miss in sorted(misses, key=lambda miss: miss.excess)}.values())
        for miss in worst if closed.result == LATE else ():
            self.constraints[order.plan.name, miss.constraint].add(miss.excess)
        cause = main_cause(order, closed.result, worst, tasks)
        self.causes[cause.kind, cause.subject] += 1
        self.missed.append(MissedOrder(closed, order.plan.name, submitted.time, worst, cause))
        return cause

    def periods(self, since: float, now: float) -> list[Period]:
        span = max(now - since, 1.0)
        length = next((one for one in PERIODS if span / one < MOST_PERIODS), None)
        length = length or PERIODS[-1] * (int(span / PERIODS[-1] / MOST_PERIODS) + 1)
        first, count = since // length * length, min(int(now // length - since // length) + 1, MOST_PERIODS + 1)
        ended, result, queued, took = np.array(self._rows).reshape(-1, 4).T
        period = np.clip((ended - first) // length, 0, count - 1).astype(int)
        counts = np.array([np.bincount(period[result == n], minlength=count) for n in range(len(RESULTS))])
        done = result <= RESULTS.index(LATE)
        finished = np.bincount(period[done], minlength=count)
        totals = [np.bincount(period[done], seconds[done], minlength=count) for seconds in (queued, took)]
        return [
            Period(
                first + n * length,
                first + (n + 1) * length,
                dict(zip(RESULTS, counts[:, n].tolist(), strict=True)),
                *(float(total[n] / finished[n]) if finished[n] else None for total in totals),
            )
            for n in range(count)
        ]


def _miss(fields: Mapping[str, object]) -> Miss:
    names, excess = [fields.get(key) for key in Miss._fields[:3]], fields.get("excess")
    if (
        not all(isinstance(name, str) for name in names)
        or not isinstance(excess, int | float)
        or not abs(excess) < 1e300
    ):
        raise ValueError("each of 'missed' needs a constraint, a source, a target and an excess")
    constraint, source, target = map(str, names)
    return Miss(constraint, source, target, excess)
