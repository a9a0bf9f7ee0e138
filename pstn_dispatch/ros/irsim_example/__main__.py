"""Runs a plan on robots in ir-sim: the fleet in this process, and `pstn-dispatch run` in another."""

from __future__ import annotations

import argparse
import math
import os
import subprocess
import sys
from collections.abc import Sequence

from pstn_dispatch.exits import BAD_INPUT, INTERRUPTED, interruptible
from pstn_dispatch.plan.errors import InputError
from pstn_dispatch.plan.formats.reading import read_plan
from pstn_dispatch.ros import launcher
from pstn_dispatch.ros.irsim_example.fleet_node import FleetNode
from pstn_dispatch.ros.process import ros_context, spin
from pstn_dispatch.ros.sim import isolation
from pstn_dispatch.streams import ignore_write_errors, prepare_streams, printable


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="irsim-demo", description=__doc__, allow_abbrev=False)
    parser.add_argument("--plan", required=True, metavar="FILE", help="a plan in which every task has a goal")
    parser.add_argument("--world", required=True, metavar="FILE", help="an ir-sim world with the plan's robots")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="for people and wheel noise (default: 0)")
    parser.add_argument("--speed", type=float, default=5, metavar="X", help="at most X times real time (default: 5)")
    parser.add_argument("--show", action="store_true", help="draw the world in a window")
    parser.add_argument("--no-progress", action="store_true", help="the robots do not report how far they have come")
    parser.add_argument("--policy", default="drea", help="default: drea")
    parser.add_argument("--journal", default="", metavar="FILE", help="record the run in this new file")
    parser.add_argument("--json", action="store_true", help="print one JSON document")
    args = parser.parse_args(argv)
    if args.seed < 0:
        parser.error("--seed must be 0 or more")
    if not 0 < args.speed < math.inf:
        parser.error("--speed must be a number above 0")
    return args


def run(args: argparse.Namespace) -> int:
    plan = read_plan(args.plan)
    isolation.keep_discovery_on_this_host()
    options = [f"--seed={args.seed}", f"--policy={args.policy}", f"--journal={args.journal}", *["--json"] * args.json]
    options += ["--use-sim-time", "--in-simulation"]
    command = [sys.executable, "-m", "pstn_dispatch", "run", *options, "--", args.plan]
    with ros_context(["irsim-demo", "--ros-args", "--disable-external-lib-logs", *isolation.ros_arguments("")]):
        fleet = FleetNode(
            plan, args.world, seed=args.seed, speed=args.speed, show=args.show, progress=not args.no_progress
        )
        with subprocess.Popen(command, env={**os.environ, launcher.VARIABLE: str(os.getpid())}) as dispatcher:
            try:
                spin(fleet, lambda: dispatcher.poll() is not None)
            finally:
                dispatcher.terminate()
                fleet.destroy_node()
    return dispatcher.returncode if dispatcher.returncode >= 0 else INTERRUPTED


def main(argv: Sequence[str] | None = None) -> int:
    prepare_streams()
    ignore_write_errors("stdout")
    try:
        with interruptible():
            return run(parse(argv))
    except KeyboardInterrupt:
        return INTERRUPTED
    except InputError as error:
        print(printable(str(error)), file=sys.stderr)
        return BAD_INPUT


if __name__ == "__main__":
    sys.exit(main())
