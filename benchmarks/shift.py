"""A stream of hand-overs on one fleet: orders on time, their waiting, decision times, memory and calibration."""

from __future__ import annotations

import argparse
import json
import resource
from dataclasses import replace
from functools import cache, partial

import numpy as np
from drive_shapes import reporting, stretches
from world import Reports, World, as_planned, hand_over

from pstn_dispatch import POLICIES, Dispatcher, LogNormal, Plan, Task, chance_on_time

WINDOWS, SHARES = (35.0, 20.0, 1.0), (0.55, 0.4, 0.05)  # one order in twenty is all but hopeless
PAIRS_PER_DOOR = 4
WRONG_BY = {"crossing": 1.3, "approach": 0.6, "aisle": 0.8}


def wrong(task: Task, rng: np.random.Generator) -> tuple[float, Reports]:
    return WRONG_BY.get(task.duration_name or "", 1) * float(task.duration.sample(rng)), ()


@cache
def order_plan(window: float, door: str, told: bool) -> Plan:
    plan = hand_over(window, door)
    factors = [WRONG_BY.get(task.duration_name or "", 1) if told else 1 for task in plan.tasks]
    tasks = [
        replace(task, duration=LogNormal(factor * task.duration.mean, factor * task.duration.sd))
        for task, factor in zip(plan.tasks, factors, strict=True)
    ]
    return replace(plan, tasks=tuple(tasks))


class Shift:
    def __init__(self, policy: str, args: argparse.Namespace) -> None:
        self._args, self._rng = args, np.random.default_rng(args.seed)
        self._dispatcher = Dispatcher(Plan("site", ()), policy, args.seed, learn=args.learn)
        durations = wrong if args.durations == "wrong" else as_planned
        self._world = World(
            self._dispatcher, reporting(stretches, durations) if args.progress else durations, args.seed
        )
        self._on_time, self._seconds, self._chance = np.full((3, args.orders), np.nan)
        self._megabytes: list[float] = []

    def play(self) -> dict[str, object]:
        self._world.at(0.0, partial(self._submit, 0))
        self._world.run(self._note_outcomes)
        latencies, orders = self._world.latencies, self._args.orders
        tenth = len(latencies) // 10
        result = {
            "on_time": round(self._on_time.mean(), 3),
            "in_second_half": round(self._on_time[orders // 2 :].mean(), 3),
            "seconds_per_order": round(self._seconds.mean()),
            "p99_ms": self._world.p99_ms(),
            "last_tenth_over_second": round(sum(latencies[-tenth:]) / sum(latencies[tenth : 2 * tenth]), 2),
            "megabytes_gained": round(self._megabytes[-1] - self._megabytes[orders // 10]),
        }
        return result | (calibration(self._chance, self._on_time) if self._args.chances else {})

    def _submit(self, number: int, now: float) -> None:
        args, rng, pairs = self._args, self._rng, self._args.robots // 2
        door = f"door_{rng.integers(max(1, pairs // PAIRS_PER_DOOR))}"
        plan = order_plan(rng.choice(WINDOWS, p=SHARES).item(), door * args.stations, args.durations == "told")
        robots = {role: [f"{role}_{(number + offset) % pairs}" for offset in (0, pairs // 2)] for role in plan.robots}
        self._dispatcher.submit(plan, now, str(number), robots)
        self._megabytes.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
        # Drawn beforehand, since how long an order stays open tells its outcome.
        estimate_at = now + rng.choice([0.0, rng.uniform(0, 100)])
        if args.chances:
            self._world.at(estimate_at, partial(self._estimate, number))
        if number + 1 < args.orders:
            self._world.at(now + rng.exponential(args.interval / pairs), partial(self._submit, number + 1))

    def _estimate(self, number: int, now: float) -> None:
        self._dispatcher.advance(now)
        if str(number) in self._dispatcher.orders:
            self._chance[number] = chance_on_time(self._dispatcher, str(number)).success

    def _note_outcomes(self) -> None:
        for name, outcome in reversed(self._dispatcher.outcomes.items()):
            if not np.isnan(self._on_time[int(name)]):
                return
            self._on_time[int(name)] = outcome.result == "on_time"
            self._seconds[int(name)] = outcome.finished - outcome.submitted


def calibration(chance: np.ndarray, on_time: np.ndarray) -> dict[str, object]:
    """By tenths of the orders, ranked by their estimates."""
    ranked = np.argsort(chance, kind="stable")[: np.count_nonzero(~np.isnan(chance))]
    tenths = [(chance[some].mean().round(3), on_time[some].mean().round(3)) for some in np.array_split(ranked, 10)]
    return {"largest_gap": round(max(abs(said - happened) for said, happened in tenths), 3), "tenths": tenths}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--policy", nargs="+", choices=POLICIES, default=["early", "drea", "lookahead"])
    parser.add_argument("--orders", type=int, default=2000)
    parser.add_argument("--robots", type=int, default=16)
    parser.add_argument("--interval", type=float, default=150, help="mean seconds between orders, for each two robots")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--stations", action="store_true", help="four forklifts share each door")
    parser.add_argument("--progress", action="store_true", help="robots report how far they have come")
    parser.add_argument("--learn", action="store_true")
    parser.add_argument("--chances", action="store_true", help="estimate each order once, early in its life")
    parser.add_argument(
        "--durations",
        choices=("right", "wrong", "told"),
        default="right",
        help="wrong: three routes are 20 to 40%% off their plans; told: the same routes, with plans that say so",
    )
    args = parser.parse_args()
    for policy in args.policy:
        print(json.dumps({"policy": policy, **Shift(policy, args).play()}), flush=True)


if __name__ == "__main__":
    main()
