"""The entry point: picks the subcommand, and turns bad input into a message and an exit status."""

from __future__ import annotations

import argparse
import importlib
import os
import sys
import traceback
import warnings
from collections.abc import Sequence
from contextlib import suppress

from pstn_dispatch import __version__
from pstn_dispatch.exits import BAD_INPUT, CRASHED, INTERRUPTED, PLAN_FAILED, on_stop_signal
from pstn_dispatch.plan.errors import InconsistentPlanError, InputError
from pstn_dispatch.streams import prepare_streams, printable

# Each is a module here with `add_arguments(parser)` and `main(args) -> int`.
SUBCOMMANDS = {
    "run": "dispatch a plan, or a shift of orders, over ROS 2, to real or simulated robots",
    "submit": "give a running shift an order",
    "status": "show a running dispatcher's orders, robots and stations",
    "control": "pause, cancel, retry, reassign and the operator's other actions",
    "console": "serve the operator's page and the JSON API",
    "check": "say whether a plan can succeed, and what limits it",
    "simulate": "measure policies' success rates by Monte Carlo",
    "generate": "write random plans",
    "convert": "turn HEATlab JSON into a YAML plan",
    "report": "write an HTML page about a plan or a journal",
    "fit": "learn durations from journals or a CSV log",
}


def build_parser(argv: Sequence[str]) -> argparse.ArgumentParser:
    """Only the chosen subcommand is imported, so none pays for another's libraries."""
    parser = argparse.ArgumentParser(
        prog="pstn-dispatch", description="Tell each robot of a fleet when to start each task."
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    subparsers = parser.add_subparsers(dest="subcommand", required=True, metavar="COMMAND")
    for name, summary in SUBCOMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        subparser.set_defaults(json=False)
        if name != "console":
            subparser.add_argument("--json", action="store_true", help="print one JSON document")
        if argv and argv[0] == name:
            module = importlib.import_module(f"pstn_dispatch.cli.{name}")
            module.add_arguments(subparser)
            subparser.set_defaults(main=module.main)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    warnings.formatwarning = lambda message, *_, **__: printable(f"warning: {message}\n")
    prepare_streams()
    try:
        with on_stop_signal(lambda: os._exit(INTERRUPTED)):  # inside an import, Ctrl-C can come out as any error
            parser = build_parser(argv)
        return _run(parser.parse_args(argv))
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:  # the reader has left, as `head` does
        return INTERRUPTED
    except Exception:
        traceback.print_exc()
        return CRASHED
    finally:
        _drop_unwritable_output()


def _run(args: argparse.Namespace) -> int:
    try:
        status = int(args.main(args))
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        raise
    except InconsistentPlanError as error:
        return _refuse(args, str(error), PLAN_FAILED)
    except InputError as error:
        return _refuse(args, str(error), BAD_INPUT)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        return _refuse(args, f"{where}{error.strerror or error}", BAD_INPUT)


def _refuse(args: argparse.Namespace, message: str, status: int) -> int:
    print(printable(message), file=sys.stderr)
    if args.json:
        from pstn_dispatch.cli.output import print_json  # not at the top, where Ctrl-C would meet its slow imports

        with suppress(OSError):
            print_json({"success": False, "error": message})
    return status


def _drop_unwritable_output() -> None:
    """Python would complain of it at exit, and change the status."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
