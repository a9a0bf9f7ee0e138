"""Time `srea(plan)` against `solver="pulp"` on loaded plans, and check that they agree."""

from __future__ import annotations

import argparse
import json
import math
from statistics import median
from time import perf_counter

from instances import add_folder_argument, instances

from pstn_dispatch import Guide, Plan, srea


def timed(plan: Plan, solver: str) -> tuple[Guide | None, float]:
    began = perf_counter()
    return srea(plan, solver), perf_counter() - began


def agree(fast: Guide | None, reference: Guide | None) -> bool:
    if fast is None or reference is None:
        return fast is reference
    # CBC reports eight significant digits.
    return fast.alpha == reference.alpha and math.isclose(fast.objective, reference.objective, abs_tol=1e-4)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_folder_argument(parser)
    plans = instances(parser.parse_args().folder)
    fast_seconds, pulp_seconds, infeasible, disagreements = [], [], 0, []
    for plan in plans:
        srea(plan)  # the first call also builds the plan's arrays
        fast_seconds.append(median(timed(plan, "fast")[1] for _ in range(9)))
        reference, seconds = timed(plan, "pulp")
        pulp_seconds.append(seconds)
        infeasible += reference is None
        if not agree(srea(plan), reference):
            disagreements.append(plan.path or plan.name)
    result = {
        "plans": len(plans),
        "no_feasible_level": infeasible,
        "disagreements": disagreements,
        "fast_median_us": round(1e6 * median(fast_seconds), 1),
        "pulp_median_ms": round(1e3 * median(pulp_seconds), 1),
        "median_speed_up": round(median(slow / fast for slow, fast in zip(pulp_seconds, fast_seconds, strict=True))),
    }
    print(json.dumps(result, indent=2))


if __name__ == "__main__":
    main()
