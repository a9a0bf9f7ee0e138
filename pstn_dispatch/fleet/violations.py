"""Broken constraints as the journal has them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

from pstn_dispatch.dispatch.order import Order
from pstn_dispatch.dispatch.progress import Violation
from pstn_dispatch.fleet.journal.records import Violated

Violations = Mapping[tuple[str, str, str], Violated]


def key_of(record: Violated) -> tuple[str, str, str]:
    return record.constraint, record.source, record.target


def violated(violation: Violation, time: float) -> Violated:
    broken = violation.constraint
    return Violated(
        time, broken.name, broken.source, broken.target, violation.excess, violation.settled, str(violation)
    )


def standing_violations(order: Order, time: float) -> Violations:
    found = (violated(violation, time) for violation in (order.violations(time) if order.failed(time) else ()))
    return {key_of(record): record for record in found}


def changes(recorded: Violations, found: Violations, time: float) -> Iterator[Violated]:
    """Those that are new, settled or withdrawn."""
    for key, record in found.items():
        if key not in recorded or record.settled > recorded[key].settled:
            yield record
    for key in [key for key in recorded if key not in found]:
        yield replace(recorded[key], time=time, excess=0.0, text="withdrawn")
