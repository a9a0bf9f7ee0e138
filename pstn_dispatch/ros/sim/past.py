"""Where a simulation broke off, as its dispatcher's journal tells it."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

from pstn_dispatch.fleet.journal.reading import read_journal
from pstn_dispatch.fleet.journal.records import Origin
from pstn_dispatch.fleet.journal.shift_reading import attempts_underway
from pstn_dispatch.fleet.protocol.messages import Key
from pstn_dispatch.ros.sim.clock import FIRST_READING


@dataclass(frozen=True)
class Past:
    """The default is no past at all. Times are the run's seconds, and `reading` is the clock's at `elapsed`."""

    seed: int = 0
    elapsed: float = 0.0
    reading: int = FIRST_READING
    underway: dict[Key, float] = field(default_factory=dict)  # attempts, with their starts
    boot_ids: dict[str, str] = field(default_factory=dict)  # by robot


def read_past(path: str) -> Past | None:
    """None if the run had not begun."""
    if not path or (Path(path).is_file() and b"\n" not in Path(path).read_bytes()):
        return None
    journal = read_journal(path)
    if not (origins := journal.of(Origin)):
        return None
    run_id, underway = journal.header.run_id, attempts_underway(journal)
    return Past(
        seed=journal.header.seed,
        elapsed=journal.now,
        reading=origins[-1].ros_time + round(journal.now * 1e9),
        underway={Key(run_id, a.task, a.number): a.start for a, _ in underway},
        boot_ids={attempt.robot: boot_id for attempt, boot_id in underway},
    )
