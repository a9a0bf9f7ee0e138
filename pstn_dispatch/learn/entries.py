"""One drive in a log, and the choice of those that are fitted."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple


class Entry(NamedTuple):
    """A row of a CSV log, or an attempt in a journal."""

    key: str
    seconds: float | None  # None if it is left out
    path: str
    line: int
    failed: bool | None = None  # None if the log does not say, or the row is filtered out for another reason
    when: float | None = None


@dataclass(frozen=True)
class Selection:
    """Keeps to recent entries, and to a range of seconds."""

    since: float | None = None
    last: int | None = None
    shortest: float = 0.0
    longest: float = math.inf


@dataclass(frozen=True)
class Samples:
    """The entries of one key that are fitted, oldest first, and counts of the others."""

    entries: Sequence[Entry]
    left_out: int
    failed: int
    judged: int  # the recent entries whose outcome is known

    @property
    def seconds(self) -> list[float]:
        return [entry.seconds for entry in self.entries if entry.seconds is not None]

    @property
    def failure_share(self) -> float | None:
        return self.failed / self.judged if self.judged else None


def select(entries: Sequence[Entry], selection: Selection) -> Samples:
    """From one key's entries. They are ordered by their times, or as they were read if some have none."""
    recent = list(entries)
    if selection.since is not None:
        recent = [entry for entry in recent if entry.when is not None and entry.when >= selection.since]
    if all(entry.when is not None or entry.seconds is None for entry in recent):
        recent.sort(key=lambda entry: -math.inf if entry.when is None else entry.when)
    kept = [
        index
        for index, entry in enumerate(recent)
        if entry.seconds is not None and selection.shortest <= entry.seconds <= selection.longest
    ]
    first = kept[-selection.last] if selection.last and len(kept) > selection.last else 0
    fitted = [recent[index] for index in kept if index >= first]
    outcomes = [entry.failed for entry in recent[first:] if entry.failed is not None]
    return Samples(fitted, len(entries) - len(fitted), sum(outcomes), len(outcomes))
