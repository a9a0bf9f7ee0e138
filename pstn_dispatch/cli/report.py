"""`pstn-dispatch report`: an HTML page about a plan or a journal."""

from __future__ import annotations

import argparse
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from pstn_dispatch.cli.arguments import add_sampling_options, at_least
from pstn_dispatch.cli.feedback import shown_progress, shown_warnings
from pstn_dispatch.cli.output import GOOD, PLAN_FAILED, print_json, printable
from pstn_dispatch.dispatch.admission import require_dispatchable
from pstn_dispatch.dispatch.dispatcher import POLICIES
from pstn_dispatch.evaluate.budget import jobs_for, report_runs
from pstn_dispatch.evaluate.study import study_plan
from pstn_dispatch.evaluate.trials import Trials
from pstn_dispatch.fleet.journal.reading import Journal, read_journal
from pstn_dispatch.fleet.journal.shift_reading import ShiftJournal
from pstn_dispatch.pages.documents import journal_document, plan_document
from pstn_dispatch.pages.history import History
from pstn_dispatch.pages.html import Target
from pstn_dispatch.pages.journal_page import journal_page
from pstn_dispatch.pages.plan_page import conflict_page, plan_page
from pstn_dispatch.pages.shift.page import shift_page
from pstn_dispatch.pages.shift.review import Review
from pstn_dispatch.pages.shift.summary import shift_document, shift_summary
from pstn_dispatch.pages.source import is_journal, read_plan_file
from pstn_dispatch.pages.summaries import journal_summary, plan_summary
from pstn_dispatch.pages.watch import WatchServer, has_header
from pstn_dispatch.plan.errors import InconsistentPlanError, InputError, Problem
from pstn_dispatch.plan.user_warnings import no_warnings

HIGHEST_PORT = 65535


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="a plan, or the journal of a run or a shift, written by `run --journal`"
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="PAGE", help="the page to write (default: FILE's name with .html, here)"
    )
    parser.add_argument("--force", action="store_true", help="replace PAGE even if it is not an earlier report")
    parser.add_argument(
        "--policy", choices=POLICIES, default="drea", metavar="P", help="whose failures to explain (default: drea)"
    )
    add_sampling_options(parser, None, "runs of the plan under each policy (default: by its size)")
    parser.add_argument("--watch", action="store_true", help="serve a journal's page on loopback, and follow its run")
    parser.add_argument("--port", type=at_least(0), metavar="N", help="the port for --watch (default: any free one)")


def main(args: argparse.Namespace) -> int:
    if args.watch:
        return _watch(args)
    if args.port is not None:
        raise _refusal(None, "--port is the port of --watch", "Add --watch, or leave out --port")
    return _report_journal(args) if is_journal(args.file) else _report_plan(args)


def _report_plan(args: argparse.Namespace) -> int:
    with shown_warnings() as warnings:
        source = replace(read_plan_file(args.file), warnings=warnings)
    plan, target = source.plan, _target(args, [args.file])
    document: dict[str, Any] = {"kind": "plan", "name": plan.name, "consistent": True, "warnings": warnings}
    try:
        require_dispatchable(plan)
    except InconsistentPlanError as error:
        target.save(conflict_page(source, error))
        print(printable(str(error)), file=sys.stderr)
        _tell(args, target, document | {"consistent": False, "conflict": error.cycle}, [])
        return PLAN_FAILED
    jobs = args.jobs or jobs_for([plan], POLICIES, args.runs or report_runs(plan, "drea"), args.progress)
    with shown_progress() as show:
        trials = Trials(args.seed, jobs, on_progress=show)
        study = study_plan(trials, plan, args.policy, args.runs, progress=args.progress)
    target.save(plan_page(source, study))
    _tell(args, target, document | plan_document(source, study), plan_summary(source, study))
    return GOOD


@no_warnings()  # a journal's plan cannot be mended any more
def _report_journal(args: argparse.Namespace) -> int:
    journal = read_journal(args.file)
    name = journal.plan.name
    if journal.header.shift:
        target, review = _target(args, [args.file, *ShiftJournal(journal).earlier]), _reviewed(journal)
        target.save(shift_page(review))
        _tell(args, target, {"kind": "shift", "name": name, **shift_document(review)}, shift_summary(review))
    else:
        target, history = _target(args, [args.file]), History(journal)
        target.save(journal_page(history))
        _tell(args, target, {"kind": "journal", "name": name, **journal_document(history)}, journal_summary(history))
    return GOOD


def _reviewed(journal: Journal) -> Review:
    with shown_progress() as show:
        return Review(journal, show)


def _watch(args: argparse.Namespace) -> int:
    journal, port = args.file, args.port or 0
    if args.output:
        raise _refusal(None, "--watch serves a page and writes none", "Leave out --output or --watch")
    if port > HIGHEST_PORT:
        raise _refusal(None, f"there is no port {port}", f"Give --port a number up to {HIGHEST_PORT}")
    if journal.exists() and not (journal.is_file() and (is_journal(journal) or not has_header(journal))):
        raise _refusal(journal, "--watch follows a journal, and this is not one", "Name the file of `run --journal`")
    latest = read_journal(journal) if has_header(journal) else None  # a damaged one is refused here, not on the page
    review = _reviewed(latest) if latest and latest.header.shift else None
    try:
        server = WatchServer(journal, port, review)
    except OSError as error:
        raise _refusal(None, f"cannot serve on port {port}: {error.strerror}", "Choose another --port") from None
    with server, suppress(KeyboardInterrupt):
        if args.json:
            print_json({"kind": "watch", "url": server.url})
        else:
            verb = "Following" if journal.exists() else "Waiting for"
            print(printable(f"{verb} {journal} at {server.url} (Ctrl-C ends this)"))
        sys.stdout.flush()
        server.serve_forever()
    return GOOD


def _target(args: argparse.Namespace, inputs: list[Path]) -> Target:
    target = Target(args.output or Path(f"{args.file.stem}.html"), inputs, args.force)
    target.check()
    return target


def _tell(args: argparse.Namespace, target: Target, document: dict[str, Any], lines: list[str]) -> None:
    if args.json:
        print_json({"output": str(target.path), **document})
    else:
        print(printable("\n".join([*lines, f"Wrote {target.path}"])))


def _refusal(path: Path | None, message: str, mend: str) -> InputError:
    return InputError([Problem(None if path is None else str(path), None, message, mend)])
