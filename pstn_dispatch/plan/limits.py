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
_NODE_KEY = re.compile(r"""node_id["']? *:""")
_NODES_KEY = re.compile(r"""nodes["']? *:""")
_START_KEY = re.compile(r"""start["']? *:""")
_FREE_TEXT = re.compile(r"""(?:payload|description|nodes|\bx-[^\s:]{0,80})["']? *:|#[^\n]{0,200}(?:duration|events)""")
_EVENT_LIST = re.compile(
    r"""(?:^events|"events") *:\s*?(?:\[(?P<flow>[^\]#]*)|\n(?P<block>(?: *- .*\n)+))""", re.MULTILINE
)
_QUOTED = re.compile("\"[^\"]*\"|'[^']*'")


class EventCount:
    """The events and tasks met so far in a file. Refuses the plan at the first one past a limit."""

    def __init__(self, path: str | None) -> None:
        self._path = path
        self._events = self._tasks = 0

    def add_event(self) -> None:
        self._events += 1
        refuse_above(self._events, MAX_EVENTS, "events or more", self._path)

    def add_task(self, *, has_own_start: bool) -> None:
        self._tasks += 1
        refuse_above(self._tasks, MAX_TASKS, "tasks or more", self._path)
        self._events += has_own_start
        self.add_event()


def refuse_oversized(text: str, path: str | None) -> None:
    """Count in the raw text, because parsing a file only to refuse it would take seconds."""
    entries = sum(map(text.count, (":", ",", "- ", "-\n", "-\r", "? ")))
    for count, limit, what in (
        (len(text), MAX_BYTES, "characters"),
        (len(_NODE_KEY.findall(text)) if _NODES_KEY.search(text) else 0, MAX_EVENTS, "events"),
        (entries, MAX_ENTRIES, "entries (colons, commas and list dashes)"),
        (len(_DURATION_KEY.findall(text)), MAX_TASKS, "tasks ('duration' keys)"),
    ):
        refuse_above(count, limit, what, path)
    if entries > MAX_EVENTS - 2 * MAX_TASKS:
        refuse_above(_fewest_events(text), MAX_EVENTS, "events or more", path)


def _fewest_events(text: str) -> int:
    """The listed events and the tasks', or 0 where a payload, an ignored key or a comment could be taken for them."""
    if _FREE_TEXT.search(text) or not (listed := _EVENT_LIST.search(text)):
        return 0
    free = listed["block"].count("\n") if listed["block"] else _QUOTED.sub("", listed["flow"]).count(",")
    return free + 2 * len(_DURATION_KEY.findall(text)) - len(_START_KEY.findall(text))


def refuse_above(count: int, limit: int, what: str, path: str | None) -> None:
    if count > limit:
        raise InputError(
            [Problem(path, None, f"the plan has {count:,} {what}; the limit is {limit:,}", SPLIT_THE_PLAN)]
        )
