"""`pstn-dispatch simulate`: policies' success rates on the same draws."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from rich.table import Table

from pstn_dispatch.cli.arguments import add_sampling_options, positive_number
from pstn_dispatch.cli.output import BAD_INPUT, GOOD, PLAN_FAILED, console, print_json, printable, progress_bar
from pstn_dispatch.dispatch.dispatcher import POLICIES
from pstn_dispatch.evaluate import figure5
from pstn_dispatch.evaluate.generators.paper import Setting, paper_plan, paper_settings
from pstn_dispatch.evaluate.simulation import CLAIRVOYANT, Rate, pooled, rate_fields, simulate_all
from pstn_dispatch.plan.errors import InconsistentPlanError, InputError, Problem
from pstn_dispatch.plan.formats.reading import read_plan
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.solve.consistency import is_consistent, require_consistent

SUFFIXES = (".yaml", ".yml", ".json")
PLANS_PER_SETTING = 10
WORTH_A_WORKER = 50_000  # events to simulate; fewer are done before a worker process has started


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plans", nargs="*", type=Path, metavar="PLAN", help="plan files, or folders of them")
    parser.add_argument(
        "--policy",
        nargs="+",
        action="extend",
        choices=(*POLICIES, CLAIRVOYANT),
        metavar="P",
        help=f"any of {', '.join(POLICIES)} (default: drea)",
    )
    add_sampling_options(parser, 500, "runs of each plan under each policy (default: 500)")
    parser.add_argument(
        "--stretch",
        type=positive_number,
        default=1.0,
        metavar="X",
        help="make the true durations X times what the plan says",
    )
    parser.add_argument("--per-plan", action="store_true", help="also print each plan's rates")
    parser.add_argument(
        "--figure5",
        type=Path,
        metavar="FILE",
        help="draw the paper's Figure 5 (.svg, .png or .pdf); with no PLAN, on generated plans",
    )


def main(args: argparse.Namespace) -> int:
    if not args.plans and not args.figure5:
        raise InputError([Problem(None, None, "there is nothing to simulate", "Name a plan or a folder of plans")])
    policies = args.policy or (figure5.PAPER_POLICIES if args.figure5 else ["drea"])
    policies = list(dict.fromkeys([*policies, CLAIRVOYANT]))
    if args.figure5:
        figure5.check_target(args.figure5)
    plans, refused = _read_all(args.plans) if args.plans else (_generated(args.seed), [])
    settings = [_setting_of(plan) for plan in plans] if args.figure5 else []
    results = _simulate(plans, policies, args)
    totals = {policy: pooled(result[policy] for result in results) for policy in policies}
    if args.figure5:
        figure5.draw(settings, results, args.figure5)
    if args.json:
        print_json(_document(plans, results, totals, refused, args))
    else:
        _print_tables(plans, results, totals, args)
    if refused:
        return BAD_INPUT
    return GOOD if any(map(is_consistent, plans)) else PLAN_FAILED


def _read_all(paths: Sequence[Path]) -> tuple[list[Plan], list[Problem]]:
    """A file that cannot be read is reported and left out. An inconsistent plan is reported and always fails."""
    plans: list[Plan] = []
    refused: list[Problem] = []
    for path in paths:
        files = sorted(f for f in path.rglob("*") if f.suffix.lower() in SUFFIXES) if path.is_dir() else [path]
        if not files:
            refused.append(Problem(str(path), None, "this folder has no plans", "Name one with .yaml or .json files"))
        for file in files:
            try:
                plans.append(read_plan(file))
                require_consistent(plans[-1])
            except InconsistentPlanError as error:
                print(printable(str(error)), file=sys.stderr)
            except InputError as error:
                refused += error.problems
    if not plans:
        raise InputError(refused)
    for problem in refused:
        print(printable(f"left out: {problem}"), file=sys.stderr)
    return plans, refused


def _generated(seed: int) -> list[Plan]:
    seeds = range(seed * PLANS_PER_SETTING, (seed + 1) * PLANS_PER_SETTING)
    return [paper_plan(setting, number) for setting in paper_settings() for number in seeds]


def _setting_of(plan: Plan) -> Setting:
    folder = Path(plan.path).resolve().parent.name if plan.path else None
    setting = Setting.from_folder(folder or "") or Setting.from_folder(plan.name.rpartition("_")[0])
    if setting is None:
        mend = f"Put it in a folder named like {Setting().folder}, as `generate paper` does"
        raise InputError([Problem(plan.path, None, "Figure 5 needs the setting that this plan was made with", mend)])
    return setting


def _simulate(plans: list[Plan], policies: list[str], args: argparse.Namespace) -> list[Mapping[str, Rate]]:
    small = args.runs * sum(len(plan.events) for plan in plans) < WORTH_A_WORKER and "lookahead" not in policies
    jobs = args.jobs or (1 if small else -1)
    with progress_bar("Simulating", len(plans) * args.runs) as advance:
        return simulate_all(plans, policies, args.runs, args.seed, jobs=jobs, stretch=args.stretch, on_progress=advance)


def _document(
    plans: list[Plan],
    results: list[Mapping[str, Rate]],
    totals: Mapping[str, Rate],
    refused: list[Problem],
    args: argparse.Namespace,
) -> dict[str, Any]:
    def rates(result: Mapping[str, Rate]) -> dict[str, Any]:
        fields = {name: rate_fields(rate) for name, rate in result.items()}
        ceiling = fields[CLAIRVOYANT] if CLAIRVOYANT in (args.policy or ()) else fields.pop(CLAIRVOYANT)
        return {"policies": fields, CLAIRVOYANT: ceiling}

    each = [{"name": plan.name, "path": plan.path, **rates(r)} for plan, r in zip(plans, results, strict=True)]
    return {"runs": args.runs, "seed": args.seed, **rates(totals), "plans": each, "refused": list(map(str, refused))}


def _print_tables(
    plans: list[Plan], results: list[Mapping[str, Rate]], totals: Mapping[str, Rate], args: argparse.Namespace
) -> None:
    out = console()
    if args.per_plan:
        each = Table("plan", *totals, box=None)
        each.columns[0].overflow = "fold"
        for plan, result in zip(plans, results, strict=True):
            each.add_row(printable(plan.path or plan.name), *(f"{rate.success:.3f}" for rate in result.values()))
        out.print(each, "")
    subject = printable(plans[0].name) if len(plans) == 1 else f"{len(plans)} plans"
    out.print(f"{subject}, {args.runs} runs{'' if len(plans) == 1 else ' each'}, seed {args.seed}")
    table = Table("policy", "success", "95% interval", box=None)
    for policy, rate in totals.items():
        label = f"{policy} (ceiling)" if policy == CLAIRVOYANT else policy
        table.add_row(label, f"{rate.success:.3f}", f"{rate.low:.3f} to {rate.high:.3f}")
    out.print(table)
    if args.figure5:
        out.print(printable(f"Wrote {args.figure5}"))
