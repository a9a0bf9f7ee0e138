"""Dispatch probabilistic temporal plans to a fleet of robots. Importing this needs no ROS.

The names in `__all__` are the public Python API, with `pstn_dispatch.ros.robot_link`.
"""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING, Any

# From a checkout, this folder would hide the generated `msg` and `srv` of the installed package.
__path__ = extend_path(__path__, __name__)
__version__ = "0.1.0"

if TYPE_CHECKING:
    from pstn_dispatch.dispatch.admission import load_plan
    from pstn_dispatch.dispatch.dispatcher import POLICIES, Dispatcher
    from pstn_dispatch.dispatch.estimate import Estimate, chance_on_time, estimate_success
    from pstn_dispatch.dispatch.order import Outcome
    from pstn_dispatch.dispatch.progress import Progress, Violation, Window
    from pstn_dispatch.evaluate.simulation import Rate, simulate
    from pstn_dispatch.plan.durations import (
        Between,
        Empirical,
        Fixed,
        LogNormal,
        Normal,
        Percentiles,
        Triangular,
        Uniform,
    )
    from pstn_dispatch.plan.errors import InconsistentPlanError, InputError
    from pstn_dispatch.plan.formats.yaml_writer import plan_to_yaml
    from pstn_dispatch.plan.model import Constraint, Place, Plan, Station, Task
    from pstn_dispatch.solve.consistency import is_consistent
    from pstn_dispatch.solve.controllability import is_dynamically_controllable
    from pstn_dispatch.solve.guide import Guide
    from pstn_dispatch.solve.measures import MinimalNetwork, decomposed_flexibility, naive_flexibility, naive_robustness
    from pstn_dispatch.solve.srea import srea

# Imported on first use, so that a robot that only needs `pstn_dispatch.msg` does not load the solver.
_HOMES = {
    "dispatch.admission": ("load_plan",),
    "dispatch.dispatcher": ("POLICIES", "Dispatcher"),
    "dispatch.progress": ("Progress", "Violation", "Window"),
    "dispatch.estimate": ("Estimate", "chance_on_time", "estimate_success"),
    "dispatch.order": ("Outcome",),
    "evaluate.simulation": ("Rate", "simulate"),
    "plan.durations": ("Between", "Empirical", "Fixed", "LogNormal", "Normal", "Percentiles", "Triangular", "Uniform"),
    "plan.errors": ("InconsistentPlanError", "InputError"),
    "plan.model": ("Constraint", "Place", "Plan", "Station", "Task"),
    "plan.formats.yaml_writer": ("plan_to_yaml",),
    "solve.consistency": ("is_consistent",),
    "solve.controllability": ("is_dynamically_controllable",),
    "solve.guide": ("Guide",),
    "solve.measures": ("MinimalNetwork", "decomposed_flexibility", "naive_flexibility", "naive_robustness"),
    "solve.srea": ("srea",),
}
__all__ = [
    "POLICIES",
    "Between",
    "Constraint",
    "Dispatcher",
    "Empirical",
    "Estimate",
    "Fixed",
    "Guide",
    "InconsistentPlanError",
    "InputError",
    "LogNormal",
    "MinimalNetwork",
    "Normal",
    "Outcome",
    "Percentiles",
    "Place",
    "Plan",
    "Progress",
    "Rate",
    "Station",
    "Task",
    "Triangular",
    "Uniform",
    "Violation",
    "Window",
    "chance_on_time",
    "decomposed_flexibility",
    "estimate_success",
    "is_consistent",
    "is_dynamically_controllable",
    "load_plan",
    "naive_flexibility",
    "naive_robustness",
    "plan_to_yaml",
    "simulate",
    "srea",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
