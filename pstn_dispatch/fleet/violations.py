"""Keeping a run's record of broken constraints up to date."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from pstn_dispatch.fleet.journal.records import Violated
from pstn_dispatch.fleet.ledger import Ledger


def record_violations(ledger: Ledger, time: float, warn: Callable[[str], None]) -> list[Violated]:
    """Write those that are new, settled or withdrawn, and return all that stand."""
    dispatcher, found = ledger.dispatcher, {}
    for violation in dispatcher.violations if dispatcher.failed else ():
        broken = violation.constraint
        key = (broken.name, broken.source, broken.target)
        found[key] = Violated(time, *key, violation.excess, violation.settled, str(violation))
    for key, record in found.items():
        if key not in ledger.violations:
            warn(record.text)
        if key not in ledger.violations or record.settled > ledger.violations[key].settled:
            ledger.write(record)
    for key in [key for key in ledger.violations if key not in found]:
        ledger.write(replace(ledger.violations[key], time=time, excess=0.0, text="withdrawn"))
    return list(found.values())
