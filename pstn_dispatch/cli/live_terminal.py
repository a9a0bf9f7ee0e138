"""A picture that is kept up to date on standard error, under the lines of a log."""

from __future__ import annotations

import threading
from abc import ABC, abstractmethod
from contextlib import nullcontext, suppress
from queue import Full, Queue

from rich.console import RenderableType
from rich.live import Live

from pstn_dispatch.cli.output import console, printable

BACKLOG = 100_000  # lines kept for a reader that has stalled


class LiveTerminal(ABC):
    """Only its own threads write, so a pager or a held terminal does not hold up the dispatcher."""

    def __init__(self, *, quiet: bool) -> None:
        self._console = console(stderr=True)
        self._lines: Queue[str | None] = Queue(BACKLOG)
        self._printer = threading.Thread(target=self._print_lines, daemon=True)
        self.draws = self._console.is_terminal and not quiet

    def __enter__(self) -> None:
        self._printer.start()

    def __exit__(self, *_: object) -> None:
        self._lines.put(None)
        self._printer.join()

    @abstractmethod
    def draw(self, height: int) -> RenderableType:
        """The picture, for a terminal of that many lines. Another thread calls this."""

    def log(self, line: str) -> None:
        with suppress(Full):
            self._lines.put_nowait(line)

    def _print_lines(self) -> None:
        with self._live() if self.draws else nullcontext():
            for line in iter(self._lines.get, None):
                self._console.print(printable(line), soft_wrap=True)

    def _live(self) -> Live:
        return Live(
            console=self._console,
            get_renderable=lambda: self.draw(self._console.height),
            transient=True,
            refresh_per_second=4,
        )
