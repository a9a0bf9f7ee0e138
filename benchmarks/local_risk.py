"""Many unrelated rendezvous in one plan, beside one that is hopeless: the share of the others that is met."""

from __future__ import annotations

import argparse
import json

from world import World, as_planned

from pstn_dispatch import POLICIES, Constraint, Dispatcher, Normal, Plan, Task


def pairs(count: int, chained: bool) -> Plan:
    """Copies of the paper's example. If `chained`, loose constraints join them into one connected plan."""
    tasks, constraints = [], []
    for name, window in [*((str(number), 2.0) for number in range(count)), ("hopeless", 0.01)]:
        tasks += [Task(f"a{name}", f"a{name}", Normal(6, 2)), Task(f"b{name}", f"b{name}", Normal(2, 1))]
        constraints.append(Constraint(f"meet {name}", f"a{name}.end", f"b{name}.end", -window, window))
        constraints += [Constraint(f"due {name}", "origin", task.end, max=10) for task in tasks[-2:]]
        if chained and len(tasks) > 2:
            constraints.append(Constraint(f"link {name}", tasks[-4].end, tasks[-2].end, -100, 100))
    return Plan("pairs", tuple(tasks), tuple(constraints))


def share_met(plan: Plan, count: int, policy: str, runs: int) -> float:
    missed = 0
    for seed in range(runs):
        world = World(Dispatcher(plan, policy, time_budget=None), as_planned, seed)
        world.run()
        missed += len({one.constraint.name.split()[1] for one in world.dispatcher.violations} - {"hopeless"})
    return round(1 - missed / (count * runs), 3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--policy", nargs="+", choices=POLICIES, default=["early", "drea", "lookahead"])
    parser.add_argument("--pairs", type=int, default=50)
    parser.add_argument("--runs", type=int, default=100)
    args = parser.parse_args()
    for chained in (False, True):
        plan = pairs(args.pairs, chained)
        shares = {policy: share_met(plan, args.pairs, policy, args.runs) for policy in args.policy}
        print(json.dumps({"chained": chained, **shares}), flush=True)


if __name__ == "__main__":
    main()
