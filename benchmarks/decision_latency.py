"""Time whole decisions (observe, then step) over complete runs of a warehouse plan."""

from __future__ import annotations

import argparse
import json
import resource
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np

from pstn_dispatch import POLICIES, Dispatcher, load_plan, plan_to_yaml
from pstn_dispatch.dispatch.execution import draw_durations, execute
from pstn_dispatch.evaluate.generators.warehouse import warehouse_plan


class TimedDispatcher(Dispatcher):
    """Records each step that follows an arrival, from the start of `observe`, and every other step apart."""

    after_arrival: list[float]
    on_timer: list[float]
    _observed_at: float | None = None

    def observe(self, event: str, time: float) -> None:
        self._observed_at = perf_counter()
        super().observe(event, time)

    def step(self, now: float) -> list[str]:
        began = perf_counter()
        executed = super().step(now)
        if self._observed_at is None:
            self.on_timer.append(perf_counter() - began)
        else:
            self.after_arrival.append(perf_counter() - self._observed_at)
        self._observed_at = None
        return executed


def summary(seconds: list[float]) -> dict[str, float]:
    median, p99, worst = (1e3 * np.percentile(seconds, [50, 99, 100])).round(2).tolist()
    return {"count": len(seconds), "median_ms": median, "p99_ms": p99, "max_ms": worst}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--robots", type=int, default=100)
    parser.add_argument("--tasks", type=int, default=10, help="for each robot")
    parser.add_argument("--policy", choices=POLICIES, default="drea")
    parser.add_argument("--runs", type=int, default=1)
    args = parser.parse_args()
    Dispatcher(warehouse_plan(2), args.policy)  # loads the kernels
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "plan.yaml")
        path.write_text(plan_to_yaml(warehouse_plan(args.robots, args.tasks)), encoding="utf-8")
        began = perf_counter()
        plan = load_plan(path)
        loaded = perf_counter()
    Dispatcher(plan, args.policy)
    prepared = perf_counter()
    after_arrival: list[float] = []
    on_timer: list[float] = []
    for seed, durations in enumerate(draw_durations(plan, args.runs, seed=0)):
        dispatcher = TimedDispatcher(plan, args.policy, seed)
        dispatcher.after_arrival, dispatcher.on_timer = after_arrival, on_timer
        execute(dispatcher, durations, to_the_end=True)
    result = {
        "events": len(plan.events),
        "load_s": round(loaded - began, 2),
        "prepare_s": round(prepared - loaded, 2),
        "observe_and_step": summary(after_arrival),
        "other_steps": summary(on_timer),
        "peak_memory_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
    }
    print(json.dumps(result, indent=2))


if __name__ == "__main__":
    main()
