"""A shift's resume time as it grows, and its chances' age and the cost of `work` with many robots. It needs no ROS.

python benchmarks/long_shift.py resume [--orders 100 12000] [--policy drea]
python benchmarks/long_shift.py chances [--robots 100] [--open-orders 300] [--seconds 60] [--policy drea]
"""

from __future__ import annotations

import argparse
import gc
import importlib
import itertools
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pstn_dispatch.fleet.overview import Role
from pstn_dispatch.fleet.requests import OrderRequest

ORDER = """
version: 1
time_unit: s
deadline: 200
durations:
  short: {lognormal: {mean: 12, sd: 3}}
  long: {lognormal: {mean: 15, sd: 4}}
robots:
  picker: {tasks: [{name: fetch, duration: long}, {name: bring, duration: short}]}
  carrier: {tasks: [{name: meet, duration: short}, {name: deliver, duration: long}]}
constraints:
  - {from: bring.end, to: meet.end, min: -10, max: 10}
  - {from: bring.end, to: deliver.start, min: 0}
"""
HOUSEKEEPING, BEAT = 0.1, 0.5  # as in the dispatcher node and RobotLink


def open_bench(folder: str, robots: int, policy: str) -> tuple[Any, Iterator[OrderRequest]]:
    sys.path.insert(0, str(Path(__file__).parents[1] / "test"))
    names = [f"r{number}" for number in range(robots)]
    site = f"version: 1\ntime_unit: s\nrobots: {{{', '.join(f'{name}: {{tasks: []}}' for name in names)}}}"
    bench = importlib.import_module("support.shift_bench").ShiftBench(
        f"{folder}/shift.jsonl", site, names, policy=policy
    )
    bench.seconds = 13.0
    pairs = itertools.cycle(zip(names[::2], names[1::2], strict=True))
    return bench, (OrderRequest(ORDER, roles=[Role("picker", [a]), Role("carrier", [b])]) for a, b in pairs)


def top_up(bench: Any, orders: Iterator[OrderRequest], open_orders: int) -> None:
    while len(bench.run.ledger.orders.open) <= open_orders:
        answer = bench.run.submit(bench.run.prepare(next(orders)))
        assert answer.success, answer.message


def resume(folder: str, counts: list[int], policy: str) -> None:
    """A resume is slowest just before a split, so its CPU time is taken at ten moments that span one file."""
    bench, orders = open_bench(folder, 12, policy)
    for count in counts:
        seconds = []
        for moment in range(count, count + 250, 25):
            while bench.run.ledger.history.counts.total() < moment:
                top_up(bench, orders, 6)
                bench.now += 13.0
                bench.wait(0.5)
                bench.sent.clear()
            began = time.process_time()
            bench.crash()
            seconds.append(time.process_time() - began)
        size = sum(path.stat().st_size for path in Path(folder).rglob("*.jsonl")) / 1e6
        print(
            f"after {count:,} orders ({size:.1f} MB): resume mean {np.mean(seconds):.2f} s, most {max(seconds):.2f} s"
        )


def chances(folder: str, robots: int, open_orders: int, seconds: float, policy: str) -> None:
    """In real time, driven as the node drives it."""
    bench, orders = open_bench(folder, robots, policy)
    top_up(bench, orders, open_orders)
    bench.wait(120)
    top_up(bench, orders, open_orders)
    bench.sent.clear()
    gc.freeze()  # as the node does
    bench.follow_real_time()
    ages, works, overviews, began, busy = [], [], [], bench.now, time.process_time()
    beat_at = status_at = began
    while bench.now < began + seconds:
        if bench.now >= beat_at:
            beat_at += BEAT
            bench.move_robots()
            top_up(bench, orders, open_orders)
        works.append(_timed(bench.work))
        if bench.now >= status_at:
            status_at += BEAT
            overviews.append(_timed(bench.run.overview))
            if bench.now > began + 3:
                ages.append(max(bench.now - order.chance_at for order in bench.status.orders))
        time.sleep(max(0.0, min(HOUSEKEEPING, (bench.run.next_work_at() or np.inf) / 1e9 - bench.now)))
    print(
        f"{robots} robots, {open_orders} open orders, {policy}: {(time.process_time() - busy) / seconds:.0%} of a core"
    )
    print(f"the oldest chance: median {np.median(ages):.2f} s, most {max(ages):.2f} s")
    for name, times in (("work", works), ("overview", overviews)):
        print(
            f"{name}: " + ", ".join(f"p{share} {np.percentile(times, share) * 1e3:.1f} ms" for share in (50, 99, 100))
        )


def _timed(call: Any) -> float:
    began = time.perf_counter()
    call()
    return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=["resume", "chances"])
    parser.add_argument("--orders", type=int, nargs="+", default=[100, 12_000])
    parser.add_argument("--robots", type=int, default=100)
    parser.add_argument("--open-orders", type=int, default=300)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--policy", default="drea")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if args.measure == "resume":
            resume(folder, args.orders, args.policy)
        else:
            chances(folder, args.robots, args.open_orders, args.seconds, args.policy)


if __name__ == "__main__":
    main()
