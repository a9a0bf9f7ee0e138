"""What the subcommands share: exit statuses, JSON output and a console that keeps text as text."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.progress import Progress

from pstn_dispatch.exits import BAD_INPUT, GOOD, INTERRUPTED, PLAN_FAILED
from pstn_dispatch.streams import printable

__all__ = ["BAD_INPUT", "GOOD", "INTERRUPTED", "PLAN_FAILED", "console", "print_json", "printable", "progress_bar"]


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """rich would exit with 1, which is a failed plan's status."""
        raise BrokenPipeError


def console(*, stderr: bool = False) -> Console:
    """A console that reads no markup or emoji codes, so a task named `[red]` prints as it is."""
    return _Console(stderr=stderr, markup=False, emoji=False, highlight=False)


@contextmanager
def progress_bar(title: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yields a function that advances the bar, which shows only on a terminal."""
    terminal = console(stderr=True)
    with Progress(console=terminal, transient=True, disable=not terminal.is_terminal) as progress:
        bar = progress.add_task(title, total=total)
        yield lambda finished: progress.advance(bar, finished)


def print_json(document: Any) -> None:
    """Print strict JSON: an infinite bound becomes null."""
    print(json.dumps(_finite(document), indent=2, allow_nan=False))


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
