"""What `run --shift` shows in a terminal: the shift as it goes, and a closing summary."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from rich.console import RenderableType

from pstn_dispatch.cli.live_terminal import LiveTerminal
from pstn_dispatch.cli.output import console
from pstn_dispatch.cli.shift_view import Document, draw_status, tally
from pstn_dispatch.fleet.overview import ShiftStatus
from pstn_dispatch.streams import plain

ENDINGS = {"aborted": "was aborted", "failed": "failed", "succeeded": "ended"}


class ShiftLiveView(LiveTerminal):
    """What `status` prints. Where there is no terminal, the log's lines tell of each order."""

    def __init__(self, to_document: Callable[[ShiftStatus], Document], *, quiet: bool) -> None:
        self._to_document = to_document
        self._overview = ShiftStatus(detail="preparing the shift")
        super().__init__(quiet=quiet)

    def show(self, overview: ShiftStatus) -> None:
        self._overview = overview

    def draw(self, height: int) -> RenderableType:
        shown = replace(self._overview, tasks=[], finished=[])  # the log above has the outcomes
        return draw_status(self._to_document(shown), height - 2)


def print_shift_summary(status: Document, journal: str) -> None:
    output, ending = console(), ENDINGS.get(status["state"])
    sentence = f"{plain(status['site'])} {ending or 'was interrupted'} after {status['time'] or 0:.1f} s"
    output.print(f"{sentence} under {status['policy']}: {tally(status)}", style="bold", soft_wrap=True)
    if journal:
        output.print(f"journal: {plain(journal)}{'' if ending else ' (add --resume to go on)'}", soft_wrap=True)
