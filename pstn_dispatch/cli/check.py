"""`pstn-dispatch check`: whether a plan can succeed, how likely that is, and what limits it."""

from __future__ import annotations

import argparse
import math
import sys
from pathlib import Path
from typing import Any

from rich.table import Table

from pstn_dispatch.cli.arguments import at_least
from pstn_dispatch.cli.feedback import shown_progress, shown_warnings
from pstn_dispatch.cli.output import GOOD, PLAN_FAILED, console, print_json, printable
from pstn_dispatch.cli.score_view import score_table
from pstn_dispatch.evaluate.advice import caveats
from pstn_dispatch.evaluate.budget import check_runs
from pstn_dispatch.evaluate.checkup import POLICIES_TRIED, examine, simulated_findings
from pstn_dispatch.evaluate.simulation import Comparison, compare
from pstn_dispatch.evaluate.station_use import has_turns
from pstn_dispatch.evaluate.trials import Trials
from pstn_dispatch.pages.wording import Unit
from pstn_dispatch.plan.formats.reading import read_plan
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.plan.units import from_seconds

TASKS_SHOWN = 40


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", type=Path, metavar="PLAN")
    parser.add_argument(
        "--runs", type=at_least(0), metavar="N", help="runs to simulate, or 0 for none (default: suits the plan's size)"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="seed of the draws (default: 0)")
    parser.add_argument("--all", action="store_true", help=f"list every task, not the first {TASKS_SHOWN}")


def main(args: argparse.Namespace) -> int:
    with shown_warnings() as warnings:
        plan = read_plan(args.plan)
    runs, comparison = check_runs(plan, POLICIES_TRIED) if args.runs is None else args.runs, None
    with shown_progress() as show:
        findings: dict[str, Any] = examine(plan) | {"notes": caveats([plan], POLICIES_TRIED), "warnings": warnings}
        if findings["consistent"] and runs:
            (comparison,) = compare(Trials(args.seed, on_progress=show), [plan], POLICIES_TRIED, runs)
            findings |= simulated_findings(comparison)
    if args.json:
        print_json(findings)
    elif findings["consistent"]:
        _print_findings(plan, findings, args.all)
        _print_simulation(plan, findings, comparison)
    if not findings["consistent"]:
        print(printable(findings["error"]), file=sys.stderr)
    return GOOD if findings["consistent"] else PLAN_FAILED


def _print_findings(plan: Plan, findings: dict[str, Any], every_task: bool) -> None:
    out = console()
    size = f"{findings['robots']} robots, {findings['tasks']} tasks, {findings['events']} events"
    out.print(printable(f"{plan.name}: consistent ({size})"), "", _measures(plan, findings), sep="\n")
    for note in findings["notes"]:
        out.print(f"\n{note}")
    if findings["conflict"]:
        limited = "No risk level is feasible, since" if findings["alpha"] is None else "Below that risk level,"
        out.print(f"\n{limited} these conflict:")
        for sentence in findings["conflict"]:
            out.print(printable(f"  - {sentence}"), soft_wrap=True)
    if findings["windows"] is not None:
        out.print(f"\nSREA's guide, in {plan.time_unit}:", _guide(plan, findings, every_task))


def _print_simulation(plan: Plan, findings: dict[str, Any], comparison: Comparison | None) -> None:
    out = console()
    if comparison is None:
        out.print("\nNothing was simulated. Add --runs N for success rates.")
        return
    out.print(f"\nIn {findings['runs']} simulated runs:", score_table(comparison, Unit(plan.time_unit)))
    if findings["lookahead_does_better"]:
        out.print("\nlookahead does better than drea on this plan: run it with --policy lookahead.")


def _measures(plan: Plan, findings: dict[str, Any]) -> Table:
    table = Table(box=None, show_header=False)
    if findings["dynamically_controllable"] is not None:
        table.add_row("dynamically controllable", "yes" if findings["dynamically_controllable"] else "no", "")
    if findings["alpha"] is None:
        table.add_row("risk level (alpha)", "none", "no fixed schedule is safe at any level")
    else:
        table.add_row("risk level (alpha)", f"{findings['alpha']:.3f}", "share of each duration left uncovered")
        promise = "SREA succeeds at least this often" + (", if no robot queues" if has_turns(plan) else "")
        table.add_row("guarantee", f"{findings['guarantee']:.3g}", promise)
        table.add_row("coverage", f"{findings['coverage']:.3g}", "the same, for the widened intervals")
    table.add_row("naive robustness", f"{findings['naive_robustness']:.3g}", "ignores how durations interact")
    for kind in ("naive", "decomposed"):
        slack = findings[f"{kind}_flexibility"]
        table.add_row(
            f"{kind} flexibility", f"{_time(plan, slack)} {plan.time_unit}" if slack < math.inf else "no limit"
        )
    return table


def _guide(plan: Plan, findings: dict[str, Any], every_task: bool) -> Table:
    shown = plan.tasks if every_task else plan.tasks[:TASKS_SHOWN]
    hidden = len(plan.tasks) - len(shown)
    caption = f"and {hidden} more: add --all" if hidden else None
    table = Table("task", "robot", "start window", "duration covered", box=None, caption=caption)
    for column in table.columns:
        column.overflow = "fold"
    for task in shown:
        spans = (findings["windows"][task.start], findings["intervals"][task.name])
        cells = (f"{_time(plan, first)} to {_time(plan, last)}" for first, last in spans)
        table.add_row(printable(task.name), printable(task.robot), *cells)
    return table


def _time(plan: Plan, seconds: float) -> str:
    return f"{round(from_seconds(seconds, plan.time_unit), 2) + 0.0:.10g}"
