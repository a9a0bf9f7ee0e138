"""What reports of progress buy on one hand-over, in worlds that fit the dispatcher's model and worlds that do not."""

from __future__ import annotations

import argparse
import json

from drive_shapes import SHAPES, reporting
from world import Truth, World, as_planned, hand_over

from pstn_dispatch import POLICIES, Dispatcher

PLAN = hand_over(window=12)


def success(policy: str, truth: Truth, seeds: range) -> float:
    failures = 0
    for seed in seeds:
        world = World(Dispatcher(PLAN, policy, time_budget=None), truth, seed)
        world.run()
        failures += world.dispatcher.failed
    return round(1 - failures / len(seeds), 3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--policy", nargs="+", choices=POLICIES, default=["early", "drea", "lookahead"])
    parser.add_argument("--world", nargs="+", choices=["blind", *SHAPES], default=["blind", *SHAPES])
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=0)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.runs)
    for name in args.world:
        truth = as_planned if name == "blind" else reporting(SHAPES[name])
        print(json.dumps({"world": name, **{policy: success(policy, truth, seeds) for policy in args.policy}}))


if __name__ == "__main__":
    main()
