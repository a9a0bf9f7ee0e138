"""Runs a simulated shift at the example site, submits a stream of generated orders, and sums up their outcomes."""

from __future__ import annotations

import argparse
import json
import math
import os
import random
import statistics
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from pstn_dispatch.exits import BAD_INPUT, GOOD, INTERRUPTED, PLAN_FAILED, interruptible
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.formats.reading import read_plan
from pstn_dispatch.ros import launcher
from pstn_dispatch.ros.shift_client import OUTCOMES, ShiftClient, connect
from pstn_dispatch.ros.shift_documents import Document
from pstn_dispatch.ros.sim.isolation import keep_discovery_on_this_host
from pstn_dispatch.streams import ignore_write_errors, prepare_streams, printable

KINDS = {"hand_over": 3, "restock": 1}  # each has a file of its name, and comes this often
URGENT_SHARE = 0.1
MOST_OPEN = 50


class GeneratedOrder(NamedTuple):
    name: str
    file: Path
    robots: dict[str, list[str]]
    priority: int
    gap: float  # seconds after the order before it


def parse(argv: Sequence[str] | None) -> tuple[argparse.Namespace, list[str]]:
    epilog = "Other arguments go to `pstn-dispatch run`, such as --policy, --journal, --learn and --failure-rate."
    parser = argparse.ArgumentParser(prog="shift-demo", description=__doc__, epilog=epilog, allow_abbrev=False)
    parser.add_argument("--config", type=Path, required=True, metavar="FOLDER", help="has site.yaml and its orders")
    parser.add_argument("--orders", type=int, default=20, metavar="N", help="default: 20")
    parser.add_argument("--gap", type=float, default=45, metavar="S", help="mean seconds between orders (default: 45)")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="for orders and durations (default: 0)")
    parser.add_argument("--speed", default="30", metavar="X", help="at most X times real time (default: 30)")
    parser.add_argument("--namespace", default=f"shift_demo_{os.getpid()}", metavar="NS", help="default: a new one")
    parser.add_argument("--json", action="store_true", help="print one JSON document")
    args, for_run = parser.parse_known_args(argv)
    if args.orders < 1 or not 0 < args.gap < math.inf:
        parser.error("--orders and --gap must be above 0")
    return args, for_run


def generate(config: Path, count: int, gap: float, seed: int) -> Iterator[GeneratedOrder]:
    """They come at random moments. A role's candidates are the site's robots that are named after it."""
    site, draws = read_plan(config / "site.yaml"), random.Random(seed)
    roles = {kind: read_plan(config / f"{kind}_order.yaml", site).robots for kind in KINDS}
    for number in range(1, count + 1):
        (kind,) = draws.choices(list(KINDS), list(KINDS.values()))
        robots = {role: [robot for robot in site.idle_robots if robot.startswith(role)] for role in roles[kind]}
        priority = int(draws.random() < URGENT_SHARE)
        yield GeneratedOrder(f"o{number}", config / f"{kind}_order.yaml", robots, priority, draws.expovariate(1 / gap))


class Stream:
    """Submits orders by the shift's clock, and keeps the latest word on each."""

    def __init__(self, client: ShiftClient, shift: subprocess.Popen[bytes]) -> None:
        self.orders: dict[str, Document] = {}
        self.chances: list[float] = []  # as they were on submission
        self._client, self._shift = client, shift
        self._time = 0.0

    def play(self, orders: list[GeneratedOrder]) -> None:
        while self._read_status()["state"] != "running":
            pass
        for order in orders:
            due = self._time + order.gap
            while self._open() and (self._time < due or self._open() >= MOST_OPEN):  # an idle shift's clock is slow
                self._read_status()
            terms: Document = {"name": order.name, "robots": order.robots, "priority": order.priority}
            answer = self._client.submit(order.file.read_text(encoding="utf-8"), source=order.file.name, **terms)
            if not answer["success"]:
                raise InputError([Problem(None, None, f"{order.name} was refused", answer["message"].rstrip("."))])
            self.orders[order.name], self._time = answer["order"], answer["order"]["submitted"]
            self.chances += [] if (chance := answer["order"]["chance"]) is None else [chance]
        while self._open():
            self._read_status()

    def _open(self) -> int:
        return sum(order["state"] not in OUTCOMES for order in self.orders.values())

    def _read_status(self) -> Document:
        while self._shift.poll() is None:
            if self._client.has_news(1.0):
                status = self._client.status()
                self._time = max(self._time, status["time"] or 0.0)
                self.orders.update((o["name"], o) for o in status["finished"] if o["name"] in self.orders)
                return status
        raise ChildProcessError


def summary_of(stream: Stream) -> Document:
    orders = stream.orders.values()
    counts = Counter(order["state"] for order in orders)
    return {
        "orders": len(orders),
        **{outcome: counts[outcome] for outcome in OUTCOMES},
        "mean_chance": statistics.fmean(stream.chances) if stream.chances else None,
        "mean_seconds": statistics.fmean(order["finish"] - order["submitted"] for order in orders),
    }


def in_words(summary: Document) -> str:
    counts = ", ".join(f"{summary[outcome]} {outcome.replace('_', ' ')}" for outcome in OUTCOMES)
    lines = [f"{summary['orders']} orders: {counts}.", f"An order took {summary['mean_seconds']:.0f} s on average."]
    if summary["mean_chance"] is not None:
        lines.append(f"On submission, the dispatcher gave them a mean chance of {summary['mean_chance']:.0%}.")
    return "\n".join(lines)


def run(args: argparse.Namespace, for_run: list[str]) -> int:
    orders = list(generate(args.config, args.orders, args.gap, args.seed))
    keep_discovery_on_this_host()
    options = [f"--seed={args.seed}", f"--speed={args.speed}", f"--namespace={args.namespace}", *["--json"] * args.json]
    command = [sys.executable, "-m", "pstn_dispatch", "run", str(args.config / "site.yaml"), "--shift", "--sim"]
    environment = {**os.environ, launcher.VARIABLE: str(os.getpid())}
    print(printable(f"To take part: pstn-dispatch console --namespace {args.namespace}"), file=sys.stderr)
    with connect(args.namespace) as client:
        if client.has_news(1.0):
            mend = "Give the example a namespace of its own"
            raise InputError([Problem(None, None, f"a dispatcher already runs in {args.namespace!r}", mend)])
        with subprocess.Popen([*command, *options, *for_run], stdout=subprocess.DEVNULL, env=environment) as shift:
            try:
                (stream := Stream(client, shift)).play(orders)
            except ChildProcessError:  # it has said why
                return shift.returncode if shift.returncode > 0 else PLAN_FAILED
            finally:
                shift.terminate()
    summary = summary_of(stream)
    print(json.dumps(summary, indent=2) if args.json else in_words(summary))
    return GOOD


def main(argv: Sequence[str] | None = None) -> int:
    prepare_streams()
    ignore_write_errors("stdout")
    try:
        with interruptible():
            return run(*parse(argv))
    except KeyboardInterrupt:
        return INTERRUPTED
    except (InputError, TimeoutError) as error:
        print(printable(str(error)), file=sys.stderr)
        return BAD_INPUT


if __name__ == "__main__":
    sys.exit(main())
