"""Remember what was derived from a plan for as long as the plan lives."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

from pstn_dispatch.plan.model import Plan

Result = TypeVar("Result")


def once_per_plan(derive: Callable[[Plan], Result]) -> Callable[[Plan], Result]:
    """Cache `derive`. Its result must not refer to the plan, or neither is ever freed."""
    results: WeakKeyDictionary[Plan, Result] = WeakKeyDictionary()

    @wraps(derive)
    def cached(plan: Plan) -> Result:
        if plan not in results:
            results[plan] = derive(plan)
        return results[plan]

    return cached
