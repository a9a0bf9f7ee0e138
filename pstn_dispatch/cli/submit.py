"""`pstn-dispatch submit`: give a running shift an order."""

from __future__ import annotations

import argparse
import sys

from pstn_dispatch.cli.calling import add_client_options, dispatcher_client
from pstn_dispatch.cli.output import BAD_INPUT, GOOD, PLAN_FAILED, print_json, printable
from pstn_dispatch.cli.shift_view import order_sentences
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.formats.text_files import read_text
from pstn_dispatch.plan.limits import MAX_BYTES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", metavar="PLAN", help="the order's plan; it may use the site's names")
    parser.add_argument("--name", default="", metavar="N", help="the same name and plan again is the same order")
    parser.add_argument(
        "--robot",
        type=_role,
        action="append",
        default=[],
        metavar="ROLE=ROBOT[,ROBOT]",
        help="a role's robot, or the candidates for it (default: the robot of that name)",
    )
    parser.add_argument(
        "--priority", type=_priority, default=0, metavar="P", help="a higher one goes ahead (default: 0)"
    )
    parser.add_argument("--due", default="", metavar="TIME", help="a time of day, or an ISO 8601 date and time")
    parser.add_argument("--wait", action="store_true", help="stay until the order ends; exit with 1 unless on time")
    add_client_options(parser)


def main(args: argparse.Namespace) -> int:
    text, robots = read_text(args.plan, MAX_BYTES), _robots(args.robot)
    with dispatcher_client(args) as client:
        terms = {"name": args.name, "robots": robots, "priority": args.priority, "due": args.due}
        answer = client.submit(text, source=args.plan, **terms)
        if answer["message"]:
            print(printable(answer["message"]), file=sys.stderr)
        if not answer["success"]:
            if args.json:
                print_json({**answer, "error": answer["message"]})
            return BAD_INPUT
        order = answer["order"]
        if not args.json:
            print(order_sentences(order), flush=True)
        if args.wait and (ended := client.outcome(order)) is not order:
            order = ended
            if not args.json:
                print(order_sentences(order))
    good = not args.wait or order["state"] == "on_time"
    if args.json:
        print_json({**answer, "success": good, "name": order["name"], "chance": order["chance"], "order": order})
    return GOOD if good else PLAN_FAILED


def _robots(roles: list[tuple[str, list[str]]]) -> dict[str, list[str]]:
    names = [role for role, _ in roles]
    if twice := [role for role in dict.fromkeys(names) if names.count(role) > 1]:
        mend = f"Give its candidates at once, as in --robot {twice[0]}=A,B"
        raise InputError([Problem(None, None, f"--robot names the role {twice[0]!r} twice", mend)])
    return dict(roles)


def _role(text: str) -> tuple[str, list[str]]:
    role, _, candidates = text.partition("=")
    robots = [robot.strip() for robot in candidates.split(",")]
    if not role.strip() or not all(robots):
        raise argparse.ArgumentTypeError(f"give ROLE=ROBOT, or ROLE=ROBOT,ROBOT for candidates, not {text!r}")
    return role.strip(), robots


def _priority(text: str) -> int:
    digits = text.removeprefix("-").removeprefix("+")
    if not digits.isdecimal() or len(digits) > 9:
        raise argparse.ArgumentTypeError(f"give a small whole number, not {text!r}")
    return int(text)
