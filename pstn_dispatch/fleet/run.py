"""A run with its journal and its clock."""

from __future__ import annotations

import math
import uuid
from collections.abc import Callable
from datetime import datetime, timezone

from pstn_dispatch.dispatch.dispatcher import Dispatcher
from pstn_dispatch.fleet.forward_clock import ForwardClock
from pstn_dispatch.fleet.journal import records
from pstn_dispatch.fleet.journal.reading import Journal
from pstn_dispatch.fleet.journal.writing import JournalFile
from pstn_dispatch.fleet.protocol.rules import Rules
from pstn_dispatch.fleet.protocol.sender import Output, Sender
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.formats.reading import parse_plan
from pstn_dispatch.plan.formats.yaml_writer import plan_to_yaml
from pstn_dispatch.plan.model import Plan


class Run:
    """Opens a new run, or with `resume` the one in the journal, under that journal's policy and seed.

    `build(policy, seed)` makes the plan's Dispatcher, and `steady` reads a steady clock.
    """

    def __init__(
        self,
        plan: Plan,
        policy: str,
        seed: int,
        *,
        build: Callable[[str, int], Dispatcher],
        rules: Rules,
        steady: Callable[[], float],
        journal: str = "",
        resume: bool = False,
    ) -> None:
        if resume and not journal:
            raise InputError([Problem(None, None, "there is no journal to resume", "Name the run's journal")])
        self._file = JournalFile(journal, resume=resume) if journal else None
        past = self._file.past if self._file else None
        try:
            if past:
                require_same_plan(past, plan)
                policy, seed = past.header.policy, past.header.seed
            self.seed = seed
            self.sender = Sender(build(policy, seed), past.header.run_id if past else uuid.uuid4().hex[:12], rules)
            self.ledger = self.sender.ledger
            if past:
                self.sender.replay(past, steady())
            elif self._file:
                self._file.append([self._header()])
        except BaseException:
            if self._file:
                self._file.discard()
            raise
        self.journal = journal
        self._clock = ForwardClock(self.ledger.origin, past.now if past else 0.0)
        if past and not self.ledger.finished:
            self.ledger.write(records.Control(past.now, "restart"))

    def plan_time(self, ros_time: int) -> float:
        """Seconds since the origin. If the ROS clock has jumped back, the plan's time goes on from where it was."""
        if self.ledger.origin is None:
            return 0.0
        if self._clock.origin is None:
            self._clock.origin = self.ledger.origin
        seconds = self._clock.seconds(ros_time)
        if self._clock.origin != self.ledger.origin and not self.ledger.finished:
            self.ledger.write(records.Origin(seconds, self._clock.origin))
        return seconds

    def ros_time(self, plan_time: float) -> int | None:
        """The first reading of the ROS clock that is sure to be past `plan_time`; None for never."""
        if self.ledger.origin is None or not plan_time < 1e9:
            return None
        return self.ledger.origin + math.ceil(plan_time * 1e9) + 1

    def commit(self) -> Output:
        """Make the sender's records durable, and only then hand out its messages."""
        output = self.sender.take()
        if self._file and output.records:
            self._file.append(output.records, durable=not all(isinstance(r, records.Risk) for r in output.records))
        return output

    def close(self) -> None:
        """A run that never had an origin leaves no journal in the way of the next."""
        if self._file and self.ledger.origin is None:
            self._file.discard()
        elif self._file:
            self._file.close()

    def _header(self) -> records.Header:
        dispatcher = self.sender.dispatcher
        planned = {event: w.planned for event, w in dispatcher.outlook().items() if math.isfinite(w.planned)}
        created = datetime.now(timezone.utc).isoformat(timespec="seconds")
        text = plan_to_yaml(dispatcher.plan)
        return records.Header(self.ledger.run_id, text, dispatcher.policy, self.seed, created, planned)


def require_same_plan(journal: Journal, plan: Plan) -> None:
    text = plan_to_yaml(plan)
    # Another release may have worded the same plan differently, so then both are read and written again.
    if text != journal.header.plan and plan_to_yaml(parse_plan(text)) != plan_to_yaml(journal.plan):
        message = f"this journal is of the plan {journal.plan.name!r}, which differs from {plan.path or plan.name}"
        raise InputError([Problem(journal.path, 1, message, "Resume with the plan as it was when the run began")])
