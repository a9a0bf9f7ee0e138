"""`pstn-dispatch fit`: learn durations from journals or a CSV log."""

from __future__ import annotations

import argparse
import math
from collections.abc import Mapping
from pathlib import Path

from pstn_dispatch.cli.arguments import at_least
from pstn_dispatch.cli.fit_view import UNIT_NAMES, counts_as_json, findings_as_json, fits_table, units_used
from pstn_dispatch.cli.output import GOOD, console, print_json, printable
from pstn_dispatch.learn.csv_log import ONE_ROUTE, CsvLayout
from pstn_dispatch.learn.duration_logs import gather_samples
from pstn_dispatch.learn.entries import Selection
from pstn_dispatch.learn.findings import examine_samples
from pstn_dispatch.learn.fitting import MIN_SAMPLES, Fit
from pstn_dispatch.learn.moments import parse_moment
from pstn_dispatch.learn.row_filter import Condition
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.formats.editing import with_durations
from pstn_dispatch.plan.formats.reading import parse_plan
from pstn_dispatch.plan.formats.text_files import read_text, refuse_to_overwrite, save_text
from pstn_dispatch.plan.limits import MAX_BYTES
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.plan.problems import quoted
from pstn_dispatch.plan.time_words import unit_of_word
from pstn_dispatch.plan.times import TimeError, parse_time
from pstn_dispatch.plan.user_warnings import warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "logs", nargs="+", metavar="LOG", help="the journal of a run or a shift, a CSV file, or a folder of them"
    )
    parser.add_argument("--plan", help="pool the tasks that share a named duration in this plan or site")
    parser.add_argument("-o", "--output", metavar="FILE", help="write a copy of --plan with the fitted durations")
    parser.add_argument("--force", action="store_true", help="replace the output file if it exists")
    parser.add_argument(
        "--min-samples",
        type=int,
        default=MIN_SAMPLES,
        metavar="N",
        help="fewer are too few to use (default: %(default)s)",
    )
    which = parser.add_argument_group("which drives to fit")
    which.add_argument("--last", type=at_least(1), metavar="N", help="only the N most recent of each key")
    which.add_argument("--since", type=_moment, metavar="DATE", help="only those from then on, such as 2026-03-01")
    which.add_argument("--min", type=_time, default=0.0, metavar="TIME", help="leave out shorter ones, such as 5s")
    which.add_argument(
        "--max", type=_time, default=math.inf, metavar="TIME", help="leave out longer ones, such as 10min"
    )
    csv = parser.add_argument_group("CSV logs")
    csv.add_argument("--key", action="append", metavar="COLUMN", help="what to group by; several are joined with _")
    csv.add_argument("--name", help=f"without --key, the name of the log's one route (default: {ONE_ROUTE})")
    csv.add_argument("--time", metavar="COLUMN", help="when each row took place (default: a column of dates, if any)")
    csv.add_argument("--duration", metavar="COLUMN", help="how long each row took")
    csv.add_argument(
        "--where",
        action="append",
        default=[],
        type=_condition,
        metavar="COLUMN=VALUE",
        help="keep only such rows, or with != leave them out; may be repeated",
    )
    csv.add_argument(
        "--unit",
        type=lambda text: unit_of_word(text) or text,
        choices=UNIT_NAMES,
        help="of the durations (default: the one in the column's name, or s)",
    )
    csv.add_argument("--decimal", choices=("point", "comma"), help="the decimal mark (default: detected)")
    csv.add_argument("--encoding", help="such as cp1250 (default: detected)")


def main(args: argparse.Namespace) -> int:
    layout, logs = _layout(args), _files(args)
    if args.output:
        if not args.plan:
            raise _usage("--output writes a copy of a plan", "Name the plan with --plan")
        refuse_to_overwrite(args.output, [*logs, args.plan], force=args.force)
    text = read_text(args.plan, MAX_BYTES) if args.plan else ""
    plan = parse_plan(text, args.plan) if args.plan else None
    found = gather_samples(logs, layout, plan, args.encoding, Selection(args.since, args.last, args.min, args.max))
    findings = {key: examine_samples(key, samples) for key, samples in found.samples.items() if samples.entries}
    for finding in findings.values():
        for doubt in finding.doubts():
            warn(doubt)
    fits = {key: finding.fit for key, finding in findings.items()}
    written = _write_plan(args, [*logs, args.plan], text, fits) if args.output else []
    unchanged = _without(plan, written) if plan and args.output else []
    if args.json:
        document = {
            "fits": {key: findings_as_json(finding, args.min_samples) for key, finding in findings.items()},
            "unfitted": {key: counts_as_json(samples) for key, samples in found.samples.items() if key not in fits},
            "units": {path: used._asdict() for path, used in found.units.items()},
        }
        print_json(document | {"output": args.output, "written": written, "unchanged": unchanged})
        return GOOD
    out = console()
    if not out.is_terminal:
        out.width = 1000  # a pipe gets each key on one line
    out.print(fits_table(fits, found.samples, args.min_samples))
    for sentence in units_used(found, args.duration):
        out.print(printable(sentence), soft_wrap=True)
    if scarce := sum(fit.count < args.min_samples for fit in fits.values()):
        out.print(f"{scarce} key(s) have too few samples to trust: under {args.min_samples}.")
    if args.output:
        out.print(printable(f"Wrote {args.output} with {len(written)} fitted duration(s)."), soft_wrap=True)
    if unchanged:
        out.print(printable(f"Unchanged, for lack of samples: {_some(unchanged)}."))
    return GOOD


def _condition(text: str) -> Condition:
    try:
        return Condition.parse(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _time(text: str) -> float:
    try:
        return parse_time(text)
    except TimeError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _moment(text: str) -> float:
    if (moment := parse_moment(text)) is None:
        raise argparse.ArgumentTypeError(f"give a date such as 2026-03-01, or a number, not {text!r}")
    return moment


def _usage(message: str, mend: str) -> InputError:
    return InputError([Problem(None, None, message, mend)])


def _layout(args: argparse.Namespace) -> CsvLayout | None:
    if args.key and args.name:
        raise _usage("--name is for a log with no --key", "Give one of the two")
    if args.duration:
        mark = {"point": ".", "comma": ","}.get(args.decimal)
        return CsvLayout(args.key or (), args.duration, args.where, args.unit, mark, args.time, args.name or ONE_ROUTE)
    if args.key or args.where or args.unit or args.decimal or args.time or args.name:
        raise _usage("a CSV log needs --duration", "Name that column, or give no CSV option for journals")
    return None


def _files(args: argparse.Namespace) -> list[str]:
    suffixes = (".csv", ".tsv") if args.duration else (".jsonl",)
    files = []
    for name in args.logs:
        if not Path(name).is_dir():
            files.append(name)
        elif found := sorted(str(path) for path in Path(name).rglob("*") if path.suffix.lower() in suffixes):
            files += found
        else:
            raise InputError([Problem(name, None, f"the folder has no {suffixes[0]} file", "Name the logs themselves")])
    return files


def _write_plan(args: argparse.Namespace, inputs: list[str], text: str, fits: Mapping[str, Fit]) -> list[str]:
    usable = {key: fit.duration for key, fit in fits.items() if fit.count >= args.min_samples}
    if not usable:
        most = max(fit.count for fit in fits.values())
        message = f"too few samples: no key has {args.min_samples}, and the most is {most}"
        raise _usage(message, "Give more logs, or lower --min-samples")
    fitted, written = with_durations(text, args.plan, usable)
    if strangers := sorted(usable.keys() - set(written)):
        message = f"no task or duration is named {_some(strangers)}"
        mend = (
            "Name its tasks or durations as the log does" if args.key or not args.duration else "Name one with --name"
        )
        problem = Problem(args.plan, None, message, mend)
        if not written:
            raise InputError([problem])
        warn(problem)
    save_text(args.output, fitted, inputs=inputs, force=args.force)
    return written


def _without(plan: Plan, written: list[str]) -> list[str]:
    """The plan's durations that were not fitted."""
    return sorted({*plan.durations, *(task.duration_name or task.name for task in plan.tasks)} - set(written))


def _some(names: list[str]) -> str:
    return ", ".join(map(quoted, names[:8])) + (f" and {len(names) - 8} more" if len(names) > 8 else "")
