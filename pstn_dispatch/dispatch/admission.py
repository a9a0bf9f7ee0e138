"""Opening a plan that is to be dispatched: it must read well, and some schedule must meet it."""

from __future__ import annotations

import os

from pstn_dispatch.dispatch.stations.deadlock import require_no_deadlock
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.formats.reading import read_plan
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.solve.consistency import require_consistent


def load_plan(path: str | os.PathLike[str], site: Plan | None = None) -> Plan:
    """Read our YAML or HEATlab's JSON. Raises InputError, or InconsistentPlanError for a plan that cannot be met.

    The plan may use the places, durations and stations of `site` by name.
    """
    plan = read_plan(path, site)
    require_dispatchable(plan)
    return plan


def require_tasks(plan: Plan, how_to_start_a_shift: str) -> None:
    """A site has nothing to do by itself, and running it alone would pass for a success."""
    if len(plan.events) == 1:
        mend = f"Give it a task; or, to take orders at this site, {how_to_start_a_shift}"
        raise InputError([Problem(plan.path, None, "the plan has no tasks", mend)])


def require_dispatchable(plan: Plan) -> None:
    """Raises InconsistentPlanError if no schedule meets the plan, or if its robots must deadlock."""
    require_consistent(plan)
    require_no_deadlock(plan)
