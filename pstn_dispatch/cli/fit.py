"""`pstn-dispatch fit`: learn durations from journals or a CSV log."""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rich.table import Table

from pstn_dispatch.cli.output import GOOD, console, print_json, printable
from pstn_dispatch.learn.csv_log import Condition, CsvLayout
from pstn_dispatch.learn.duration_logs import Samples, gather_samples
from pstn_dispatch.learn.fitting import MIN_SAMPLES, Fit, fit_duration
from pstn_dispatch.plan.durations import Empirical, LogNormal, Normal
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.formats.duration_format import duration_to_data
from pstn_dispatch.plan.formats.editing import with_durations
from pstn_dispatch.plan.formats.reading import parse_plan
from pstn_dispatch.plan.formats.text_files import read_text, refuse_to_overwrite, write_text
from pstn_dispatch.plan.limits import MAX_BYTES
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.plan.problems import quoted
from pstn_dispatch.plan.units import UNIT_SPELLINGS, unit_named


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("logs", nargs="+", metavar="LOG", help="a journal, a CSV file, or a folder of them")
    parser.add_argument("--plan", help="pool the tasks that share a named duration in this plan")
    parser.add_argument("-o", "--output", metavar="FILE", help="write a copy of --plan with the fitted durations")
    parser.add_argument("--force", action="store_true", help="replace the output file if it exists")
    parser.add_argument(
        "--min-samples",
        type=int,
        default=MIN_SAMPLES,
        metavar="N",
        help="fewer are too few to use (default: %(default)s)",
    )
    csv = parser.add_argument_group("CSV logs")
    csv.add_argument("--key", action="append", metavar="COLUMN", help="what to group by; several are joined with _")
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
        type=lambda text: unit_named(text) or text,
        choices=UNIT_SPELLINGS,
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
    samples = gather_samples(logs, layout, plan, args.encoding)
    fits = {key: fit_duration(seconds) for key, seconds in sorted(samples.seconds.items())}
    written = _write_plan(args, text, fits) if args.output else []
    unchanged = _without(plan, written) if plan and args.output else []
    if args.json:
        entries = {key: _entry(fit, samples.left_out[key], args.min_samples) for key, fit in fits.items()}
        print_json({"fits": entries, "output": args.output, "written": written, "unchanged": unchanged})
        return GOOD
    out = console()
    if not out.is_terminal:
        out.width = 1000  # a pipe gets each key on one line
    out.print(_table(fits, samples, args.min_samples))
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


def _usage(message: str, mend: str) -> InputError:
    return InputError([Problem(None, None, message, mend)])


def _layout(args: argparse.Namespace) -> CsvLayout | None:
    if args.key and args.duration:
        return CsvLayout(args.key, args.duration, args.where, args.unit, {"point": ".", "comma": ","}.get(args.decimal))
    if args.key or args.duration or args.where or args.unit or args.decimal:
        raise _usage("a CSV log needs both --key and --duration", "Give both, or no CSV option for journals")
    return None


def _files(args: argparse.Namespace) -> list[str]:
    suffixes = (".csv", ".tsv") if args.key else (".jsonl",)
    files = []
    for name in args.logs:
        if not Path(name).is_dir():
            files.append(name)
        elif found := sorted(str(path) for path in Path(name).rglob("*") if path.suffix.lower() in suffixes):
            files += found
        else:
            raise InputError([Problem(name, None, f"the folder has no {suffixes[0]} file", "Name the logs themselves")])
    return files


def _write_plan(args: argparse.Namespace, text: str, fits: Mapping[str, Fit]) -> list[str]:
    usable = {key: fit.duration for key, fit in fits.items() if fit.count >= args.min_samples}
    if not usable:
        most = max(fit.count for fit in fits.values())
        message = f"too few samples: no key has {args.min_samples}, and the most is {most}"
        raise _usage(message, "Give more logs, or lower --min-samples")
    fitted, written = with_durations(text, args.plan, usable)
    if strangers := sorted(usable.keys() - set(written)):
        message = f"no task or duration is named {_some(strangers)}"
        if not written:
            raise InputError([Problem(args.plan, None, message, "Name its tasks or durations as the log does")])
        warnings.warn(f"{args.plan}: {message}", stacklevel=2)
    write_text(args.output, fitted)
    return written


def _without(plan: Plan, written: list[str]) -> list[str]:
    """The plan's durations that were not fitted."""
    return sorted({task.duration_name or task.name for task in plan.tasks} - set(written))


def _some(names: list[str]) -> str:
    return ", ".join(map(quoted, names[:8])) + (f" and {len(names) - 8} more" if len(names) > 8 else "")


def _entry(fit: Fit, left_out: int, min_samples: int) -> dict[str, Any]:
    return {
        "count": fit.count,
        "left_out": left_out,
        "too_few": fit.count < min_samples,
        "kind": fit.kind,
        "duration": duration_to_data(fit.duration),
        "coverage": fit.coverage,
        "losses": {kind: float(f"{loss:.6g}") for kind, loss in fit.losses.items()},
    }


def _table(fits: Mapping[str, Fit], samples: Samples, min_samples: int) -> Table:
    table = Table(box=None, pad_edge=False)
    for heading in ("key", "samples", "left out", "fit (s)", "5% to 95%", "covers"):
        table.add_column(heading, justify="left" if heading in ("key", "fit (s)") else "right", overflow="fold")
    for key, fit in fits.items():
        low, high = fit.duration.interval(0.1)
        quality = "too few" if fit.count < min_samples or fit.coverage is None else f"{fit.coverage:.0%}"
        counts = str(fit.count), str(samples.left_out[key])
        table.add_row(printable(key), *counts, _summary(fit), f"{low:.4g} to {high:.4g}", quality)
    return table


def _summary(fit: Fit) -> str:
    if isinstance(fit.duration, Normal | LogNormal):
        return f"{fit.kind} {fit.duration.mean:g}, sd {fit.duration.sd:g}"
    median = f"{float(fit.duration.quantile(0.5)):.4g}"
    return f"empirical, median {median}" if isinstance(fit.duration, Empirical) else f"fixed {median}"
