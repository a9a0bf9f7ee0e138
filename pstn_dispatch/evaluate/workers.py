"""Run calls in worker processes, and hand over results as they come."""

from __future__ import annotations

import inspect
import pickle
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import islice
from typing import Any

from joblib import Parallel

from pstn_dispatch.plan.model import Plan

PackedPlan = Plan | bytes
CALLS_PER_WORKER = 8


def pack(plan: Plan, workers: int) -> PackedPlan:
    """The plan for many calls to share: itself in this process, or pickled once for the workers."""
    return plan if workers == 1 else pickle.dumps(plan)


def unpack(packed: PackedPlan) -> Plan:
    return _unpickled(packed) if isinstance(packed, bytes) else packed


@lru_cache(maxsize=2)
def _unpickled(packed: bytes) -> Plan:
    """The same object for each call, so that a worker prepares the plan once."""
    plan: Plan = pickle.loads(packed)
    return plan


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
