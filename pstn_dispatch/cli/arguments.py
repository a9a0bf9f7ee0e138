"""Argument types and options that several subcommands share."""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable


def at_least(least: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        if not text.strip().isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"give a whole number, {least} or more, not {text!r}")
        return int(text)

    return whole_number


def positive_number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"give a number above 0, not {text!r}")
    return value


def add_sampling_options(parser: argparse.ArgumentParser, runs: int | None, runs_help: str) -> None:
    parser.add_argument("--runs", type=at_least(1), default=runs, metavar="N", help=runs_help)
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="seed of the draws (default: 0)")
    parser.add_argument("--jobs", type=at_least(1), metavar="N", help="worker processes (default: every core)")
    parser.add_argument(
        "--progress", action="store_true", help="also simulate robots that report each tenth of the way to a goal"
    )
