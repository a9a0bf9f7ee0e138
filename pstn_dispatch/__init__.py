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
    from pstn_dispatch.dispatch.dispatcher import POLICIES, Dispatcher
    from pstn_dispatch.dispatch.progress import Progress, Violation, Window
    from pstn_dispatch.plan.durations import Between, Empirical, Fixed, LogNormal, Normal, Uniform
    from pstn_dispatch.plan.errors import InconsistentPlanError, InputError
    from pstn_dispatch.plan.model import Constraint, Place, Plan, Task
    from pstn_dispatch.solve.consistency import load_plan
    from pstn_dispatch.solve.guide import Guide
    from pstn_dispatch.solve.srea import srea

# Imported on first use, so that a robot that only needs `pstn_dispatch.msg` does not load the solver.
_HOMES = {
    "dispatch.dispatcher": ("POLICIES", "Dispatcher"),
    "dispatch.progress": ("Progress", "Violation", "Window"),
    "plan.durations": ("Between", "Empirical", "Fixed", "LogNormal", "Normal", "Uniform"),
    "plan.errors": ("InconsistentPlanError", "InputError"),
    "plan.model": ("Constraint", "Place", "Plan", "Task"),
    "solve.consistency": ("load_plan",),
    "solve.guide": ("Guide",),
    "solve.srea": ("srea",),
}
__all__ = [
    "POLICIES",
    "Between",
    "Constraint",
    "Dispatcher",
    "Empirical",
    "Fixed",
    "Guide",
    "InconsistentPlanError",
    "InputError",
    "LogNormal",
    "Normal",
    "Place",
    "Plan",
    "Progress",
    "Task",
    "Uniform",
    "Violation",
    "Window",
    "load_plan",
    "srea",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
