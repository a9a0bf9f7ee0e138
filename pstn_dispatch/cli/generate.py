"""`pstn-dispatch generate`: random plans, from the paper's family or the warehouse family."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator
from itertools import product
from pathlib import Path

from pstn_dispatch.cli.arguments import at_least, positive_number
from pstn_dispatch.cli.output import GOOD, print_json, printable
from pstn_dispatch.evaluate.generators.paper import Setting, paper_plan
from pstn_dispatch.evaluate.generators.warehouse import warehouse_plan
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.formats.text_files import refuse_to_overwrite, save_text
from pstn_dispatch.plan.formats.yaml_writer import plan_to_yaml
from pstn_dispatch.plan.model import Plan


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("family", choices=("paper", "warehouse"))
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="PATH",
        help="a .yaml file for one plan, or a folder for any number (default: standard output)",
    )
    parser.add_argument("--force", action="store_true", help="overwrite files that exist")
    parser.add_argument("--count", type=at_least(1), default=1, metavar="N", help="plans for each setting")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="the first plan's seed (default: 0)")
    paper = parser.add_argument_group("paper", "With several values, every combination is generated.")
    for flag, kind, default, summary in (
        ("--agents", at_least(1), Setting.agents, "number of agents"),
        ("--interagent", at_least(0), Setting.interagent, "inter-agent density, as a number of constraints"),
        ("--synchronisation", positive_number, Setting.synchronisation, "their window, in standard deviations"),
        ("--sd", positive_number, Setting.sd, "the durations' standard deviation, in seconds"),
    ):
        paper.add_argument(flag, type=kind, nargs="+", default=[default], metavar="N", help=f"{summary} ({default:g})")
    paper.add_argument("--events", type=at_least(2), default=20, metavar="N", help="events in each plan (20)")
    warehouse = parser.add_argument_group("warehouse")
    warehouse.add_argument("--robots", type=at_least(1), default=10, metavar="N", help="number of robots (10)")
    warehouse.add_argument("--tasks", type=at_least(1), default=10, metavar="N", help="tasks for each robot (10)")


def main(args: argparse.Namespace) -> int:
    try:
        plans = dict(_plans(args))
    except ValueError as error:
        raise InputError([Problem(None, None, str(error), "Raise --events, or lower the others")]) from None
    one_file = args.output is None or args.output.suffix.lower() in (".yaml", ".yml")
    if one_file and len(plans) > 1:
        raise InputError([Problem(None, None, f"{len(plans)} plans do not fit one file", "Give --output a folder")])
    if args.output is None:
        text = plan_to_yaml(*plans.values())
        print_json({"files": [], "plan": text}) if args.json else sys.stdout.write(text)
        return GOOD
    files = {args.output if one_file else args.output / name: plan for name, plan in plans.items()}
    for file in files:
        refuse_to_overwrite(file, (), force=args.force)
    for file, plan in files.items():
        save_text(file, plan_to_yaml(plan), force=args.force)
    if args.json:
        print_json({"files": list(map(str, files))})
    else:
        print(printable(f"Wrote {args.output}" if one_file else f"Wrote {len(files)} plans to {args.output}"))
    return GOOD


def _plans(args: argparse.Namespace) -> Iterator[tuple[Path, Plan]]:
    for seed in range(args.seed, args.seed + args.count):
        if args.family == "warehouse":
            plan = warehouse_plan(args.robots, args.tasks, seed)
            yield Path(f"{plan.name}.yaml"), plan
            continue
        for values in product(args.agents, args.interagent, args.sd, args.synchronisation):
            setting = Setting(*values)
            yield Path(setting.folder, f"plan_{seed}.yaml"), paper_plan(setting, seed, args.events)
