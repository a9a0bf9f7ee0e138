"""Compare the running estimate of success with what then happened, in tenths of the estimate."""

from __future__ import annotations

import argparse
import json

import numpy as np
from instances import add_folder_argument, instances
from joblib import Parallel, delayed

from pstn_dispatch import POLICIES, Dispatcher, Plan, Progress, estimate_success
from pstn_dispatch.dispatch.execution import draw_durations, execute


def estimates_and_outcomes(plan: Plan, number: int, args: argparse.Namespace) -> list[tuple[float, bool]]:
    """One estimate for each run, at a moment drawn before the run, since a run's length tells its outcome."""
    rng = np.random.default_rng([args.seed, number])
    pairs = []
    for durations in draw_durations(plan, args.runs, args.seed):
        moment = int(rng.integers(1, len(plan.events) // 2 + 1))  # a count of events; later, most runs are decided
        dispatcher = Dispatcher(plan, args.policy, time_budget=None)
        states: list[Progress] = []

        def note(dispatcher: Dispatcher = dispatcher, states: list[Progress] = states, moment: int = moment) -> None:
            if not states and len(dispatcher.times) >= moment:
                states.append(dispatcher.progress())

        succeeded = execute(dispatcher, durations, to_the_end=True, before_step=note)
        then = dispatcher.fork(states[0] if states else dispatcher.progress())
        pairs.append((estimate_success(then, args.futures, int(rng.integers(2**32))).success, succeeded))
    return pairs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_folder_argument(parser)
    parser.add_argument("--policy", choices=POLICIES, default="drea")
    parser.add_argument("--runs", type=int, default=15, help="of each plan")
    parser.add_argument("--futures", type=int, default=50, help="behind each estimate")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    args = parser.parse_args()
    work = (delayed(estimates_and_outcomes)(plan, i, args) for i, plan in enumerate(instances(args.folder)))
    estimate, outcome = np.array([pair for pairs in Parallel(args.jobs)(work) for pair in pairs]).T
    by_value = np.minimum(9, np.floor(10 * estimate + 1e-9))
    by_rank = 10 * np.argsort(np.argsort(estimate, kind="stable")) // len(estimate)
    result: dict[str, object] = {"policy": args.policy, "runs": len(estimate)}
    for name, tenth in (("by_value", by_value), ("by_rank", by_rank)):
        groups = [tenth == number for number in np.unique(tenth)]
        rows = [(int(g.sum()), round(estimate[g].mean(), 3), round(outcome[g].mean(), 3)) for g in groups]
        result[name] = {
            "largest_gap": round(max(abs(said - happened) for _, said, happened in rows), 3),
            "tenths": [f"{count} runs: estimated {said}, happened {happened}" for count, said, happened in rows],
        }
    print(json.dumps(result, indent=2))


if __name__ == "__main__":
    main()
