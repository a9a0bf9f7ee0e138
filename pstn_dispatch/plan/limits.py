"""How large a plan file may be."""

from __future__ import annotations

import re

from pstn_dispatch.plan.errors import InputError, Problem

MAX_BYTES = 16 * 2**20
MAX_EVENTS = 100_000
MAX_TASKS = 40_000
MAX_ITEMS = 200_000  # in one list or mapping, where a key counts too
MAX_ENTRIES = 1_500_000
MAX_DEPTH = 32
MAX_ALIASED_VALUES = 1_000_000
MAX_SECONDS = 1e12
MAX_TOPIC_NAME = 128
MAX_PROBLEMS = 1_000

SPLIT_THE_PLAN = "Split it into smaller plans"

_DURATION_KEY = re.compile(r"""duration(?<!\wduration)["']? *:""")


def refuse_oversized(text: str, path: str | None) -> None:
    """Count in the raw text, because parsing a file only to refuse it would take seconds."""
    entries = sum(map(text.count, (":", ",", "- ", "-\n", "-\r", "? ")))
    for count, limit, what in (
        (len(text), MAX_BYTES, "characters"),
        (text.count('"node_id"'), MAX_EVENTS, "events"),
        (entries, MAX_ENTRIES, "entries (colons, commas and list dashes)"),
        (len(_DURATION_KEY.findall(text)), MAX_TASKS, "tasks ('duration' keys)"),
    ):
        refuse_above(count, limit, what, path)


def refuse_above(count: int, limit: int, what: str, path: str | None) -> None:
    if count > limit:
        raise InputError(
            [Problem(path, None, f"the plan has {count:,} {what}; the limit is {limit:,}", SPLIT_THE_PLAN)]
        )
