"""All that the report says of a shift."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Callable
from dataclasses import replace

from pstn_dispatch.evaluate.station_use import StationUse
from pstn_dispatch.fleet.journal import records
from pstn_dispatch.fleet.journal.parts import earlier_parts
from pstn_dispatch.fleet.journal.reading import RESTORE, Journal, read_journal
from pstn_dispatch.fleet.journal.shift_reading import OrderFollower, OrderHistory, ShiftJournal
from pstn_dispatch.fleet.violations import key_of
from pstn_dispatch.pages.incidents import incident, is_the_operators
from pstn_dispatch.pages.shift.outcomes import MOST_LISTED, Outcomes, Period
from pstn_dispatch.pages.shift.tallies import RobotTally, RouteTally
from pstn_dispatch.pages.shift.work import Work
from pstn_dispatch.plan.errors import InputError, Problem

ShowProgress = Callable[[str, int, int], None]


class Review:
    """Takes in a journal's files one by one, and later what has been added to them."""

    def __init__(self, latest: Journal, on_file: ShowProgress = lambda *_: None) -> None:
        shift = ShiftJournal(latest)
        self.latest, self.site, self.missing_parts = latest, shift.site, shift.missing_parts
        self.work, self.outcomes = Work(shift.site), Outcomes()
        self.since = self.now = 0.0  # `since` is later if the oldest files are gone
        self.origin: records.Origin | None = None
        self.action_counts: Counter[str] = Counter()
        self.actions: deque[records.Action | records.Control] = deque(maxlen=MOST_LISTED)
        self.incident_count = 0
        self.incidents: deque[tuple[float, str]] = deque(maxlen=MOST_LISTED)
        self.violations: dict[tuple[str, str, str], records.Violated] = {}  # of the site's own tasks
        self._follower, self._part, self._taken = OrderFollower(shift), 0, 0
        for done, part in enumerate(shift.parts()):
            on_file("Reading the journal's files", done, len(shift.earlier) + 1)
            self._read(part)

    def catch_up(self, latest: Journal) -> bool:
        """False, with nothing changed, if `latest` does not go on from what has been read."""
        header, own = latest.header, self.latest.header
        if replace(header, part=own.part, learn=own.learn) != own or header.part < own.part:
            return False
        behind = header.part - own.part
        between = earlier_parts(latest.path, header.run_id, header.part)[-behind:] if behind else []
        if len(between) < behind:
            return False
        grown = read_journal(between[0]) if between else latest
        if grown.records[: self._taken] != self.latest.records:
            return False
        self._read(grown)
        for path in between[1:]:
            self._read(read_journal(path))
        self._read(latest)
        self.latest = latest
        return True

    @property
    def outcome(self) -> str:
        return self.latest.finished.outcome if self.latest.finished else "unfinished"

    @property
    def open_orders(self) -> list[OrderHistory]:
        """The oldest first."""
        return [order for order in self._follower.open.values() if order.name]

    def periods(self) -> list[Period]:
        return self.outcomes.periods(self.since, self.now)

    def stations(self) -> list[StationUse]:
        return self.work.stations.uses(self.since, self.now)

    def routes(self) -> list[RouteTally]:
        """Those that are off their plan first, and then those that fail most."""
        return sorted(self.work.routes.values(), key=lambda one: (not one.recent.off_plan, -one.failures, one.name))

    def robots(self) -> list[RobotTally]:
        """Those behind the most misses first."""
        return sorted(self.work.robots.values(), key=lambda robot: (-robot.misses, -robot.failures))

    def _read(self, part: Journal) -> None:
        if not self._part and self.missing_parts:
            self.since = self.now = next((record.time for record in part.of(records.Checkpoint)), 0.0)
        after = self._taken if part.header.part == self._part else 0
        for line, record, order in self._follower.follow(part, after):
            try:
                self._take(record, order)
            except ValueError as error:
                raise InputError([Problem(part.path, line, str(error), RESTORE)]) from None
        self._part, self._taken = part.header.part, len(part.records)

    def _take(self, record: records.Record, order: OrderHistory | None) -> None:
        self.now = max(self.now, record.time)
        self.work.take(record, order)
        if isinstance(record, records.Origin):
            self.origin = record
        elif isinstance(record, records.Closed) and order:
            cause = self.outcomes.add(order, record, self.work.tasks.pop(order.name, {}))
            if cause and cause.robot:
                self.work.robot(cause.robot).misses += 1
        elif isinstance(record, records.Violated):
            self.violations[key_of(record)] = record
            if record.excess <= 0:
                del self.violations[key_of(record)]
        elif isinstance(record, records.Action | records.Control) and is_the_operators(record):
            self.action_counts[record.action] += 1
            self.actions.append(record)
        elif text := incident(record):
            self.incident_count += 1
            self.incidents.append((record.time, text))
