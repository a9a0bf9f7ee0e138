"""`pstn-dispatch run`: dispatch a plan, or a shift of orders, over ROS 2."""

from __future__ import annotations

import argparse
import math
from typing import TYPE_CHECKING, Any

from pstn_dispatch.cli.calling import needing_ros
from pstn_dispatch.cli.feedback import shown_warnings
from pstn_dispatch.cli.output import GOOD, INTERRUPTED, PLAN_FAILED, print_json
from pstn_dispatch.cli.run_view import LiveView, print_summary
from pstn_dispatch.cli.shift_run_view import ShiftLiveView, print_shift_summary
from pstn_dispatch.dispatch.admission import load_plan, require_tasks
from pstn_dispatch.dispatch.dispatcher import POLICIES
from pstn_dispatch.fleet.snapshot import RunState
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.streams import ignore_write_errors

if TYPE_CHECKING:
    from pstn_dispatch.ros.local_run import Ending

FAULTS = {
    "duration_scale": "multiply every duration by X",
    "loss_rate": "lose this share of the robots' messages",
    "failure_rate": "fail this share of the attempts",
    "stall_rate": "let this share of the attempts never end, unless they time out",
}
FAULTY_TASKS = {
    "failing_tasks": "fail the first attempt at these tasks, such as o1/fetch",
    "stalling_tasks": "let the first attempt at these tasks never end",
}
FOR_THE_DISPATCHER = ("policy", "seed", "journal", "resume", "wait_for_start", "stop_on_violation", "tolerance")
FOR_A_SHIFT = ("shift", "learn", "give_up_after")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", metavar="PLAN", help="a YAML or HEATlab JSON file; with --shift, the site")
    parser.add_argument("--shift", action="store_true", help="stay up, and take orders from `submit`")
    parser.add_argument("--learn", action="store_true", help="move named durations toward what is observed")
    parser.add_argument(
        "--give-up-after",
        type=_amount,
        metavar="S",
        help="seconds that a failed task waits for a person (default: for ever in a shift, and otherwise 0)",
    )
    parser.add_argument("--policy", choices=POLICIES, default="drea", help="default: drea")
    parser.add_argument("--seed", type=_seed, default=0, metavar="N", help="for --sim and lookahead (default: 0)")
    parser.add_argument("--journal", default="", metavar="FILE", help="record the run in this new file")
    parser.add_argument("--resume", action="store_true", help="go on with the run in the journal")
    parser.add_argument("--wait-for-start", action="store_true", help="begin when dispatcher/start is called")
    parser.add_argument("--stop-on-violation", action="store_true", help="cancel the plan when a constraint breaks")
    parser.add_argument(
        "--tolerance", type=_amount, metavar="S", help="seconds by which a constraint may be missed (default: 0.1)"
    )
    parser.add_argument("--namespace", default="", metavar="NS", help="the fleet's ROS namespace")
    parser.add_argument("--use-sim-time", action="store_true", help="follow the /clock of another simulator")
    sim = parser.add_argument_group("simulated robots")
    sim.add_argument("--sim", action="store_true", help="start a simulated robot for each in the plan or its orders")
    sim.add_argument("--speed", type=_speed, metavar="X", help="run up to X times faster than real time")
    sim.add_argument("--network", action="store_true", help="use the fleet's topics and network: reach real robots")
    # For a simulator that brings its own robots, as the ir-sim example does.
    sim.add_argument("--in-simulation", action="store_true", help=argparse.SUPPRESS)
    for name, summary in FAULTS.items():
        kind = _share if name.endswith("rate") else _amount
        sim.add_argument(_flag(name), type=kind, metavar="X", help=summary)
    for name, summary in FAULTY_TASKS.items():
        sim.add_argument(_flag(name), metavar="TASK[,TASK]", help=summary)
    sim.add_argument("--no-progress", action="store_true", help="the robots do not report how far they have come")


def main(args: argparse.Namespace) -> int:
    ignore_write_errors("stdout")  # the exit status is the plan's, whoever reads the summary
    _check_usage(args)
    with shown_warnings():
        plan = load_plan(args.plan)
    if not args.shift:
        require_tasks(plan, "add --shift")
    with needing_ros("run"):
        from pstn_dispatch.ros.local_run import status_document
    ending = _dispatch(plan, args)
    journal = args.journal if ending.ledger.origin is not None else ""
    if args.json:
        details = status_document(ending.overview) if ending.overview.takes_orders else _plan_details(ending)
        print_json(_document(ending, args.journal) | details)
    elif ending.overview.takes_orders:
        print_shift_summary(status_document(ending.overview), journal)
    else:
        print_summary(ending.snapshot, journal)
    if ending.ledger.finished is None:
        return INTERRUPTED
    return GOOD if ending.snapshot.state is RunState.SUCCEEDED else PLAN_FAILED


def _dispatch(plan: Plan, args: argparse.Namespace) -> Ending:
    from pstn_dispatch.ros.local_run import run_locally, status_document

    parameters = {**_given(args, *FOR_THE_DISPATCHER, *FOR_A_SHIFT), "use_sim_time": args.sim or args.use_sim_time}
    sim_parameters = None
    if args.sim:
        sim_parameters = {
            **_given(args, "seed", "speed", *FAULTS, *FAULTY_TASKS),
            "publish_clock": True,
            "resume_from": args.journal if args.resume else "",
            "report_progress": not args.no_progress,
        }
    isolated = args.in_simulation or (args.sim and not args.network)
    view = ShiftLiveView(status_document, quiet=args.json) if args.shift else LiveView(quiet=args.json)
    with view:
        options = {"namespace": args.namespace, "isolated": isolated, "echo": view.log}
        options["watch_orders" if args.shift else "watch"] = view.show
        return run_locally(plan, parameters, sim_parameters, **options)


def _document(ending: Ending, journal: str) -> dict[str, Any]:
    snapshot, ledger = ending.snapshot, ending.ledger
    return {
        "success": snapshot.state is RunState.SUCCEEDED,
        "outcome": ledger.finished.outcome if ledger.finished else "interrupted",
        "reason": snapshot.detail,
        "plan": snapshot.plan,
        "policy": snapshot.policy,
        "seed": ending.seed,
        "run_id": snapshot.run_id,
        "journal": journal or None,
    }


def _plan_details(ending: Ending) -> dict[str, Any]:
    snapshot, ledger = ending.snapshot, ending.ledger
    return {
        "events": {} if ledger.origin is None else ledger.dispatcher.times,
        "violations": [
            {
                "constraint": violation.constraint.name,
                "from": violation.constraint.source,
                "to": violation.constraint.target,
                "excess": violation.excess,
                "text": str(violation),
            }
            for violation in ledger.dispatcher.violations
        ],
        "tasks": {
            task.name: {
                "robot": task.robot,
                "state": task.state.name.lower(),
                "attempts": task.attempt,
                "detail": task.detail,
            }
            for task in snapshot.tasks
        },
    }


def _check_usage(args: argparse.Namespace) -> None:
    for_sim = [
        *_given(args, "speed", *FAULTS, *FAULTY_TASKS),
        *["network"] * args.network,
        *["no_progress"] * args.no_progress,
    ]
    problems = [
        Problem(None, None, f"{_flag(name)} is for simulated robots", "Add --sim, or leave it out")
        for name in for_sim
        if not args.sim
    ]
    if args.resume and not args.journal:
        problems.append(Problem(None, None, "--resume needs the run's journal", "Add --journal FILE"))
    if problems:
        raise InputError(problems)


def _given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _number(text: str, low: float, high: float, wanted: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not low <= value <= high:
        raise argparse.ArgumentTypeError(f"give {wanted}, not {text!r}")
    return value


def _amount(text: str) -> float:
    return _number(text, 0, 1e9, "a number that is 0 or more")


def _share(text: str) -> float:
    return _number(text, 0, 1, "a number from 0 to 1")


def _speed(text: str) -> float:
    return _number(text, 1e-3, 1e9, "a number from 0.001 to 1e9")


def _seed(text: str) -> int:
    if not text.removeprefix("-").isdecimal() or not -(2**63) <= int(text) < 2**63:
        raise argparse.ArgumentTypeError(f"give a whole number of at most 18 digits, not {text!r}")
    return int(text)
