"""Mean makespans on stochastic job shops, in which each robot visits every station once.

A file is a JSON list of shops. A shop's `robots` is a list of visits for each, and a visit is
[station, min, mode, max, true]: a triangular duration, and the seconds that it really takes.
"""

from __future__ import annotations

import argparse
import json
from pathlib import Path
from statistics import fmean

import numpy as np
from world import World

from pstn_dispatch import POLICIES, Dispatcher, Fixed, Plan, Station, Task, Triangular

Shop = list[list[list[float]]]


def generated_shop(rng: np.random.Generator, size: int = 10) -> Shop:
    def visit(station: int) -> list[float]:
        mode = rng.uniform(1, 99)
        low, high = rng.uniform(0.7, 1) * mode, rng.uniform(1, 1.6) * mode
        return [station, low, mode, high, rng.triangular(low, mode, high)]

    return [[visit(station) for station in rng.permutation(size).tolist()] for _ in range(size)]


def play(shop: Shop, policy: str) -> World:
    tasks, true = [], {}
    for robot, visits in enumerate(shop):
        for station, low, mode, high, seconds in visits:
            duration = Triangular(low, mode, high) if low < high else Fixed(low)
            tasks.append(Task(f"r{robot}_s{station}", f"r{robot}", duration, uses=(f"s{station}",)))
            true[tasks[-1].name] = seconds
    plan = Plan("shop", tuple(tasks), stations={name: Station(name) for task in tasks for name in task.uses})
    world = World(Dispatcher(plan, policy), lambda task, _: (true[task.name], ()), seed=0)
    world.run()
    return world


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", type=Path, help="default: 20 generated shops of 10 robots and 10 stations")
    parser.add_argument("--policy", nargs="+", choices=POLICIES, default=["early", "lookahead"])
    args = parser.parse_args()
    if args.file:
        shops = [shop["robots"] for shop in json.loads(args.file.read_text(encoding="utf-8"))]
    else:
        shops = [generated_shop(np.random.default_rng(seed)) for seed in range(20)]
    for policy in args.policy:
        worlds = [play(shop, policy) for shop in shops]
        makespan = fmean(max(world.dispatcher.times.values()) for world in worlds)
        p99 = 1e3 * np.quantile(np.concatenate([world.latencies for world in worlds]), 0.99)
        print(json.dumps({"policy": policy, "makespan": round(makespan), "p99_ms": round(p99, 1)}))


if __name__ == "__main__":
    main()
