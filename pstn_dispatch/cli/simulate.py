"""`pstn-dispatch simulate`: policies' success rates on the same draws."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rich.table import Table

from pstn_dispatch.cli.arguments import add_sampling_options, positive_number
from pstn_dispatch.cli.feedback import shown_progress, shown_warnings
from pstn_dispatch.cli.output import BAD_INPUT, GOOD, PLAN_FAILED, console, print_json, printable
from pstn_dispatch.cli.score_view import score_table
from pstn_dispatch.dispatch.admission import require_dispatchable
from pstn_dispatch.dispatch.dispatcher import POLICIES
from pstn_dispatch.evaluate import figure5
from pstn_dispatch.evaluate.advice import caveats
from pstn_dispatch.evaluate.budget import jobs_for
from pstn_dispatch.evaluate.generators.paper import Setting, paper_plan, paper_settings
from pstn_dispatch.evaluate.simulation import (
    CLAIRVOYANT,
    Comparison,
    can_be_met,
    compare,
    comparison_fields,
    pooled_comparison,
)
from pstn_dispatch.evaluate.trials import Trials
from pstn_dispatch.pages.wording import Unit
from pstn_dispatch.plan.errors import InconsistentPlanError, InputError, Problem
from pstn_dispatch.plan.formats.reading import read_plan
from pstn_dispatch.plan.model import Plan

SUFFIXES = (".yaml", ".yml", ".json")
PLANS_PER_SETTING = 10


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
    parser.add_argument("--force", action="store_true", help="replace the file of --figure5 if it exists")


def main(args: argparse.Namespace) -> int:
    if not args.plans and not args.figure5:
        raise InputError([Problem(None, None, "there is nothing to simulate", "Name a plan or a folder of plans")])
    policies = args.policy or (figure5.PAPER_POLICIES if args.figure5 else ["drea"])
    policies = [policy for policy in dict.fromkeys(policies) if policy != CLAIRVOYANT]
    if args.figure5:
        figure5.check_target(args.figure5, force=args.force)
    with shown_warnings() as warnings:
        plans, refused = _read_all(args.plans) if args.plans else (_generated(args.seed), [])
    settings = [_setting_of(plan) for plan in plans] if args.figure5 else []
    with shown_progress() as show:
        jobs = args.jobs or jobs_for(plans, policies, args.runs, args.progress)
        trials = Trials(args.seed, jobs, args.stretch, show)
        results = compare(trials, plans, policies, args.runs, progress=args.progress)
    notes = caveats(plans, policies, progress=args.progress)
    if args.figure5:
        figure5.draw(settings, [result.rates for result in results], args.figure5, force=args.force)
    if args.json:
        remarks = {"refused": list(map(str, refused)), "notes": notes, "warnings": warnings}
        print_json(_document(plans, results, args) | remarks)
    else:
        _print_tables(plans, results, notes, args)
    if refused:
        return BAD_INPUT
    return GOOD if any(map(can_be_met, plans)) else PLAN_FAILED


def _read_all(paths: Sequence[Path]) -> tuple[list[Plan], list[Problem]]:
    """A file that cannot be read is reported and left out. A plan that cannot be met is reported and always fails."""
    plans: list[Plan] = []
    refused: list[Problem] = []
    for path in paths:
        files = sorted(f for f in path.rglob("*") if f.suffix.lower() in SUFFIXES) if path.is_dir() else [path]
        if not files:
            refused.append(Problem(str(path), None, "this folder has no plans", "Name one with .yaml or .json files"))
        for file in files:
            try:
                require_dispatchable(plan := read_plan(file))
            except InconsistentPlanError as error:
                print(printable(str(error)), file=sys.stderr)
            except InputError as error:
                refused += error.problems
                continue
            plans.append(plan)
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


def _document(plans: list[Plan], results: list[Comparison], args: argparse.Namespace) -> dict[str, Any]:
    def rates(result: Comparison) -> dict[str, Any]:
        fields = comparison_fields(result)
        if CLAIRVOYANT in (args.policy or ()):
            fields["policies"][CLAIRVOYANT] = fields[CLAIRVOYANT]
        return fields

    each = [{"name": plan.name, "path": plan.path, **rates(r)} for plan, r in zip(plans, results, strict=True)]
    return {"runs": args.runs, "seed": args.seed, **rates(pooled_comparison(results)), "plans": each}


def _print_tables(plans: list[Plan], results: list[Comparison], notes: list[str], args: argparse.Namespace) -> None:
    out, total = console(), pooled_comparison(results)
    if args.per_plan:
        each = Table("plan", *total.rates, *(f"{policy} with progress" for policy in total.with_progress), box=None)
        each.columns[0].overflow = "fold"
        for plan, result in zip(plans, results, strict=True):
            rates = [*result.rates.values(), *(score.rate for score in result.with_progress.values())]
            each.add_row(printable(plan.path or plan.name), *(f"{rate.success:.3f}" for rate in rates))
        out.print(each, "")
    subject = printable(plans[0].name) if len(plans) == 1 else f"{len(plans)} plans"
    out.print(f"{subject}, {args.runs} runs{'' if len(plans) == 1 else ' each'}, seed {args.seed}")
    out.print(score_table(total, Unit(plans[0].time_unit if len(plans) == 1 else "s")))
    for note in notes:
        out.print(f"\n{note}")
    if args.figure5:
        out.print(printable(f"Wrote {args.figure5}"))
