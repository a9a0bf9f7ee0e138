"""`pstn-dispatch control`: one of the operator's actions."""

from __future__ import annotations

import argparse
import sys

from pstn_dispatch.cli.calling import add_client_options, dispatcher_client
from pstn_dispatch.cli.output import BAD_INPUT, GOOD, print_json, printable
from pstn_dispatch.plan.errors import InputError, Problem

# What each action is aimed at, and what it does.
ACTIONS = {
    "pause": ("", "start no task; those underway go on"),
    "resume": ("", "end a pause"),
    "abort": ("", "cancel all that is underway, and end the run"),
    "cancel": ("ORDER", "stop an order's tasks, and start no more of it"),
    "retry": ("TASK", "send the task again"),
    "skip": ("TASK", "count the task as done"),
    "fail": ("TASK", "give the task up, with all that depends on it"),
    "withdraw": ("ROBOT", "let the robot finish its task, and give it no more"),
    "restore": ("ROBOT", "bring a withdrawn robot back"),
    "reassign": ("ROBOT", "move the robot's unfinished work to the one that --to names"),
    "release": ("STATION", "count the robots that are stranded in the station as out"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    lines = (f"  {action + ' ' + target:<18}{effect}" for action, (target, effect) in ACTIONS.items())
    parser.epilog = "\n".join(["actions:", *lines])
    parser.add_argument("action", choices=ACTIONS, metavar="ACTION", help="one of those below")
    parser.add_argument("target", nargs="?", default="", metavar="TARGET", help="an order, task, robot or station")
    parser.add_argument("--to", default="", metavar="ROBOT", help="for reassign: the robot that takes the work")
    parser.add_argument("--stopped", action="store_true", help="vouch that the robot has stopped, though it is silent")
    parser.add_argument("--reason", default="", metavar="TEXT", help="why, for the journal")
    parser.add_argument("--request-id", default="", metavar="ID", help="a repeat under this id is not done again")
    add_client_options(parser)


def main(args: argparse.Namespace) -> int:
    _check_usage(args)
    terms = {"to": args.to, "stopped": args.stopped, "reason": args.reason, "request_id": args.request_id}
    with dispatcher_client(args) as client:
        answer = client.control(args.action, args.target, **terms)
    if not answer["success"]:
        print(printable(answer["message"]), file=sys.stderr)
    if args.json:
        print_json(answer if answer["success"] else {**answer, "error": answer["message"]})
    elif answer["success"]:
        print(printable(answer["message"]))
    return GOOD if answer["success"] else BAD_INPUT


def _check_usage(args: argparse.Namespace) -> None:
    target, _ = ACTIONS[args.action]
    moves_work = args.action == "reassign"
    if (bool(args.target), bool(args.to)) != (bool(target), moves_work):
        usage = " ".join(filter(None, ["control", args.action, target, "--to ROBOT" * moves_work]))
        raise InputError([Problem(None, None, f"these are not the arguments of `{args.action}`", f"Use `{usage}`")])
