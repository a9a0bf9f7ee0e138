"""Run calls in worker processes, and hand over results as they come."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from joblib import Parallel

CALLS_PER_WORKER = 8


def in_parallel(workers: int, calls: Iterable[Any]) -> Iterator[Any]:
    """The results of joblib's `delayed` calls, in their order."""
    if "return_as" in inspect.signature(Parallel.__init__).parameters:
        yield from Parallel(workers, return_as="generator", max_nbytes=None)(calls)
        return
    # Humble's joblib returns only whole lists.
    remaining = iter(calls)
    with Parallel(workers, max_nbytes=None) as parallel:
        while some := list(islice(remaining, CALLS_PER_WORKER * workers)):
            yield from parallel(some)
