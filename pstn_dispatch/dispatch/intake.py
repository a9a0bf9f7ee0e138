"""Checking and preparing a plan that is to become an order."""

from __future__ import annotations

from dataclasses import replace

from pstn_dispatch.dispatch.admission import require_dispatchable
from pstn_dispatch.dispatch.forecasts import strategy_like_policy
from pstn_dispatch.dispatch.lookahead.foresight import compile_foresight
from pstn_dispatch.dispatch.part import Part
from pstn_dispatch.dispatch.settings import Settings
from pstn_dispatch.dispatch.shaping import parts_of, timing_of, with_own_starts
from pstn_dispatch.dispatch.stations.rollouts import compile_rollouts
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.model import Plan

MOST_EVENTS = 1_000  # in one order
MOST_OPEN_ORDERS = 2_000
LONGEST_NAME = 100
MOST_PRIORITY = 1_000


def require_good_terms(name: str, priority: int) -> None:
    if not name or "/" in name or not name.isprintable() or len(name) > LONGEST_NAME:
        mend = f"Use 1 to {LONGEST_NAME} printable characters, and no '/'"
        raise InputError([Problem(None, None, f"{name[: LONGEST_NAME + 1]!r} cannot name an order", mend)])
    if not abs(priority) <= MOST_PRIORITY:
        mend = f"Give one from {-MOST_PRIORITY} to {MOST_PRIORITY}"
        raise InputError([Problem(None, None, f"the priority {priority} is out of range", mend)])


def as_order(plan: Plan, site: Plan, *, has_due_time: bool) -> tuple[Plan, Plan]:
    """The plan as an order of this site, and the plan that is solved for it."""
    if not 1 < len(plan.events) <= MOST_EVENTS:
        message = f"the order has {len(plan.events) - 1:,} events; an order has 1 to {MOST_EVENTS:,}, two for each task"
        mend = "Split it into smaller orders" if plan.tasks else "Give it a task"
        raise InputError([Problem(plan.path, None, message, mend)])
    used = dict.fromkeys(station for task in plan.tasks for station in task.uses)
    if used.keys() != plan.stations.keys():
        known = {**site.stations, **plan.stations}
        plan = replace(plan, stations={name: known[name] for name in used if name in known})
    plan = with_own_starts(plan)
    timing = timing_of(plan, has_due_time=has_due_time)
    try:
        require_dispatchable(timing)
    except InputError:
        require_dispatchable(replace(plan, deadline=timing.deadline))  # for this file's own path and lines
        raise
    return plan, timing


def parts_for(timing: Plan, settings: Settings, origin: float, deadline: float | None, *, queued: bool) -> list[Part]:
    """All slow work is done here, once for each plan, so that none falls in mid-order."""
    plans = parts_of(timing) if settings.splits_plans else (timing,)
    parts = [Part(plan, settings, origin, deadline, queued) for plan in plans if len(plan.events) > 1]
    for part in parts if queued else ():
        strategy_like_policy(part)
        compile_foresight(part.plan)
    if timing.stations:
        compile_rollouts()
    return parts
