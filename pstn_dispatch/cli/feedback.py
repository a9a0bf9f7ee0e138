"""What a long command tells on standard error: how far it has come, and its doubts about the input."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.progress import Progress

from pstn_dispatch.cli.output import console, printable
from pstn_dispatch.plan.user_warnings import warnings_to

LOG_PERIOD = 10.0  # seconds between lines, where there is no terminal to draw a bar on


@contextmanager
def shown_progress() -> Iterator[Callable[[str, int, int], None]]:
    """Yields a function to call with a stage of the work, how much of it is finished, and its total."""
    terminal = console(stderr=True)
    if not terminal.is_terminal:
        yield _ProgressLog()
        return
    with Progress(console=terminal, transient=True) as progress:
        bar = progress.add_task("Preparing", total=1, start=False)  # Humble's rich needs a total

        def show(stage: str, finished: int, total: int) -> None:
            if finished:
                progress.update(bar, completed=finished)
            else:
                progress.reset(bar, description=stage, total=total)

        yield show


class _ProgressLog:
    def __init__(self) -> None:
        self._due = time.monotonic() + LOG_PERIOD

    def __call__(self, stage: str, finished: int, total: int) -> None:
        if time.monotonic() >= self._due:
            print(f"{stage}: {finished:,} of {total:,}", file=sys.stderr)
            self._due = time.monotonic() + LOG_PERIOD


@contextmanager
def shown_warnings() -> Iterator[list[str]]:
    """Prints each warning about a file once, whatever Python's filters say, and gathers them in the yielded list."""
    warnings: list[str] = []

    def show(warning: str) -> None:
        if warning not in warnings:
            warnings.append(warning)
            print(printable(f"warning: {warning}"), file=sys.stderr)

    with warnings_to(show):
        yield warnings
