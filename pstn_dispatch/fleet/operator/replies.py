"""The two ways in which an action is not carried out."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from itertools import islice

NAMES_COMPARED = 2_000


class RefusalError(Exception):
    """It may not be done. The message says why."""


class NeedlessError(Exception):
    """What it asks for is so already, as when it is sent twice. That is a success."""


def unknown(kind: str, name: str, known: Iterable[str]) -> RefusalError:
    close = difflib.get_close_matches(name[:100], list(islice(known, NAMES_COMPARED)), 1, 0.7)
    return RefusalError(f"there is no {kind} {name!r}" + (f". Did you mean {close[0]!r}?" if close else ""))
