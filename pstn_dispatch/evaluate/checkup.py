"""Everything that `check` says about a plan, as plain data. Times are seconds."""

from __future__ import annotations

from typing import Any

from pstn_dispatch.dispatch.admission import require_dispatchable
from pstn_dispatch.evaluate.advice import lookahead_does_better
from pstn_dispatch.evaluate.simulation import Comparison, comparison_fields
from pstn_dispatch.plan.errors import InconsistentPlanError
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.solve.controllability import has_bounded_durations, is_dynamically_controllable
from pstn_dispatch.solve.measures import MinimalNetwork, decomposed_flexibility, naive_flexibility, naive_robustness
from pstn_dispatch.solve.srea import limiting_conflict, srea

POLICIES_TRIED = ("srea", "drea", "lookahead")


def examine(plan: Plan) -> dict[str, Any]:
    """The measures that need no simulation. A key that does not apply to the plan holds None."""
    findings: dict[str, Any] = {
        "name": plan.name,
        "robots": len(plan.robots),
        "tasks": len(plan.tasks),
        "events": len(plan.events),
        "consistent": True,
        "dynamically_controllable": None,
        "alpha": None,
        "guarantee": 0.0,
        "coverage": 0.0,
        "windows": None,
        "intervals": None,
    }
    try:
        require_dispatchable(plan)
    except InconsistentPlanError as error:
        controllable = False if has_bounded_durations(plan) else None
        refusal = {"consistent": False, "conflict": list(error.cycle), "error": str(error)}
        return findings | refusal | {"dynamically_controllable": controllable}
    if has_bounded_durations(plan):
        findings["dynamically_controllable"] = is_dynamically_controllable(plan)
    guide = srea(plan)
    if guide is not None:
        findings |= {"alpha": guide.alpha, "guarantee": guide.guarantee, "coverage": guide.coverage}
        findings |= {"windows": dict(guide.windows), "intervals": dict(guide.intervals)}
    return findings | {
        "conflict": limiting_conflict(plan, guide),
        "minimal_windows": MinimalNetwork(plan).windows(),
        "naive_flexibility": naive_flexibility(plan),
        "decomposed_flexibility": decomposed_flexibility(plan),
        "naive_robustness": naive_robustness(plan),
    }


def simulated_findings(comparison: Comparison) -> dict[str, Any]:
    """Monte Carlo robustness, and whether to prefer lookahead."""
    better = lookahead_does_better(comparison.rates["drea"], comparison.rates["lookahead"])
    return {"runs": comparison.ceiling.runs, **comparison_fields(comparison), "lookahead_does_better": better}
