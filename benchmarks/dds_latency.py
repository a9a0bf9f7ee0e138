"""How long a robot waits for a command that an arrival releases, over real DDS.

    python benchmarks/dds_latency.py [--robots 100] [--tasks-per-robot 10] [--compress 10]

The dispatcher node runs a warehouse plan in one process, with its journal and its success estimate.
Simulated robots run in others. All use the real clock; the plan is compressed, so arrivals come that
many times as often as in a warehouse. A command counts as released by an arrival if it must follow
that arrival, and the first step after the arrival executes its start. Both ends of the latency are
read in the robots' processes, from the host's monotonic clock.
"""

from __future__ import annotations

import argparse
import json
import multiprocessing
import os
import sys
import tempfile
import time
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pstn_dispatch import POLICIES, LogNormal, Plan
from pstn_dispatch.evaluate.generators.warehouse import warehouse_plan
from pstn_dispatch.fleet.journal.reading import read_journal
from pstn_dispatch.msg import StartCommand
from pstn_dispatch.ros import sim_robots_node
from pstn_dispatch.ros.dispatcher_node import DispatcherNode
from pstn_dispatch.ros.local_run import keep_discovery_on_this_host
from pstn_dispatch.ros.parameters import overrides
from pstn_dispatch.ros.process import ros_context, spin
from pstn_dispatch.ros.sim.robot import SimRobot

ROS_ARGS = ["benchmark", "--ros-args", "--log-level", "error", "-r", f"__ns:=/benchmark_{os.getpid()}"]
Stamps = list[tuple[str, float]]


class TimedRobot(SimRobot):
    received: Stamps = []  # noqa: RUF012  shared by the robots of a process
    published: Stamps = []  # noqa: RUF012

    def _take_start(self, command: StartCommand) -> None:
        now, before = time.monotonic(), self.command
        super()._take_start(command)
        if self.command is not before:
            self.received.append((command.task, now))

    def finish(self, command: StartCommand, *how: Any) -> bool:  # type: ignore[override]
        self.published.append((command.task, time.monotonic()))
        return super().finish(command, *how)


def compressed(plan: Plan, factor: float) -> Plan:
    tasks = [replace(t, duration=LogNormal(t.duration.mean / factor, t.duration.sd / factor)) for t in plan.tasks]  # type: ignore[attr-defined]
    constraints = [replace(rule, min=rule.min / factor, max=rule.max / factor) for rule in plan.constraints]
    deadline = plan.deadline and plan.deadline / factor
    return replace(plan, tasks=tuple(tasks), constraints=tuple(constraints), deadline=deadline)


def host_robots(plan: Plan, parameters: dict[str, Any], ros_args: list[str], stop: Path) -> tuple[Stamps, Stamps]:
    sim_robots_node.SimRobot = TimedRobot  # type: ignore[attr-defined,misc]
    with ros_context(ros_args):
        node = sim_robots_node.SimRobotsNode(plan, parameter_overrides=overrides(parameters))
        spin(node, stop.exists)
        node.destroy_node()
    return TimedRobot.received, TimedRobot.published


def dispatch(plan: Plan, parameters: dict[str, Any]) -> list[tuple[list[str], list[str]]]:
    """For each step: the ends observed since the step before, and the events executed."""
    steps: list[tuple[list[str], list[str]]] = []
    with ros_context(ROS_ARGS):
        node = DispatcherNode(plan, parameter_overrides=overrides({**parameters, "exit_when_done": True}))
        assert node.loaded is not None
        dispatcher = node.loaded.ledger.dispatcher
        step, known = dispatcher.step, [len(dispatcher.times)]

        def watched_step(now: float) -> list[str]:
            observed = list(dispatcher.times)[known[0] :]
            steps.append((observed, step(now)))
            known[0] = len(dispatcher.times)
            return steps[-1][1]

        dispatcher.step = watched_step  # type: ignore[method-assign]
        try:
            spin(node, lambda: node.exit_status is not None)
        finally:
            node.destroy_node()
    return steps


def latencies(plan: Plan, steps: list[tuple[list[str], list[str]]], received: Stamps, published: Stamps) -> list[float]:
    follows = defaultdict(set)
    for rule in plan.requirements:
        if rule.min >= 0:
            follows[rule.target].add(rule.source)
    receipt, publication = dict(received), {plan.task_named[task].end: at for task, at in published}
    return [
        receipt[task.name] - max(publication[end] for end in causes)
        for observed, executed in steps
        for event in executed
        if (causes := follows[event].intersection(observed))
        for task in plan.tasks_starting_at[event]
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--robots", type=int, default=100)
    parser.add_argument("--tasks-per-robot", type=int, default=10)
    parser.add_argument("--compress", type=float, default=10, help="divide the plan's times by this")
    parser.add_argument("--processes", type=int, default=4, help="that host the robots")
    parser.add_argument("--policy", choices=POLICIES, default="drea")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--progress", action="store_true", help="the robots report how far they have come")
    args = parser.parse_args()
    keep_discovery_on_this_host()
    plan = compressed(warehouse_plan(args.robots, args.tasks_per_robot, args.seed), args.compress)
    context = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(args.processes, context) as pool:
        stop, path = Path(folder, "stop"), str(Path(folder, "run.jsonl"))
        shares = [list(plan.robots)[first :: args.processes] for first in range(args.processes)]
        common = {"seed": args.seed, "report_progress": args.progress}
        hosts = [pool.submit(host_robots, plan, {"robots": share, **common}, ROS_ARGS, stop) for share in shares]
        try:
            steps = dispatch(plan, {"policy": args.policy, "journal": path})
        finally:
            stop.touch()
        received = [stamp for host in hosts for stamp in host.result()[0]]
        published = [stamp for host in hosts for stamp in host.result()[1]]
        journal = read_journal(path)
    runs = Counter(task for task, _ in received)
    lost = sum(task.end not in journal.times for task in plan.tasks)
    repeated = sum(count > 1 for count in runs.values())
    milliseconds = 1000 * np.array(latencies(plan, steps, received, published))
    figures = {
        "robots": len(plan.robots),
        "tasks": len(plan.tasks),
        "seconds": round(journal.now, 1),
        "lost": lost,
        "run_twice": repeated,
        "released_commands": len(milliseconds),
        **{f"p{rank}_ms": round(float(np.percentile(milliseconds, rank)), 1) for rank in (50, 90, 99)},
        "max_ms": round(float(milliseconds.max()), 1),
        "load_average": round(os.getloadavg()[0], 1),
    }
    print(json.dumps(figures, indent=2))
    return 1 if lost or repeated else 0


if __name__ == "__main__":
    sys.exit(main())
