"""What `run` shows in a terminal: the tasks as they go, and a closing summary."""

from __future__ import annotations

import math
from collections import Counter

from rich.console import Group, RenderableType
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from pstn_dispatch.cli.live_terminal import LiveTerminal
from pstn_dispatch.cli.output import console, printable
from pstn_dispatch.fleet.snapshot import RunState, Snapshot, TaskState, TaskView
from pstn_dispatch.streams import plain

SUMMARY_ROWS = 40
STYLES = {
    "PENDING": "dim",
    "SKIPPED": "dim",
    "COMMANDED": "yellow",
    "CANCELLING": "yellow",
    "UNDERWAY": "cyan",
    "RUNNING": "cyan",
    "SUCCEEDED": "green",
    "FAILED": "red",
    "ABORTED": "red",
}
# When there is no room for all, these come first.
URGENCY = (TaskState.FAILED, TaskState.CANCELLING, TaskState.COMMANDED, TaskState.UNDERWAY, TaskState.PENDING)


class LiveView(LiveTerminal):
    """Where there is no terminal, it prints a line for each start and end instead."""

    def __init__(self, *, quiet: bool) -> None:
        self._snapshot = Snapshot(RunState.WAITING, "preparing the plan")
        self._quiet = quiet
        super().__init__(quiet=quiet)

    def show(self, snapshot: Snapshot) -> None:
        before = {task.name: task for task in self._snapshot.tasks}
        self._snapshot = snapshot
        if not self.draws and not self._quiet:
            changes = (change for task in snapshot.tasks for change in _changes(before.get(task.name, task), task))
            for time, words in sorted(changes, key=lambda change: change[0]):
                self.log(f"{time:9.1f} s  {words}")

    def draw(self, height: int) -> RenderableType:
        return Group(_headline(self._snapshot), _table(self._snapshot, max(3, height - 8), live=True))


def print_summary(snapshot: Snapshot, journal: str) -> None:
    output = console()
    output.print(_table(snapshot, SUMMARY_ROWS, live=False))
    lines = [f"violated: {violation}" for violation in snapshot.violations]
    lines += [f"failed: {task.detail}" for task in snapshot.tasks if task.state is TaskState.FAILED]
    for line in dict.fromkeys(lines):
        output.print(printable(line), style="red", soft_wrap=True)
    over = snapshot.state in (RunState.SUCCEEDED, RunState.FAILED, RunState.ABORTED)
    verdict = snapshot.state.name.lower() if over else "was interrupted"
    sentence = (
        f"{plain(snapshot.plan)} {verdict} after {snapshot.time:.1f} s under {snapshot.policy}: {_count(snapshot)}"
    )
    output.print(sentence, style=f"bold {STYLES.get(verdict.upper(), 'yellow')}", soft_wrap=True)
    if journal:
        hint = "" if over else " (add --resume to go on)"
        output.print(f"journal: {plain(journal)}{hint}", soft_wrap=True)


def _changes(before: TaskView, task: TaskView) -> list[tuple[float, str]]:
    changes = []
    if task.attempt > before.attempt:
        again = f", attempt {task.attempt}" if task.attempt > 1 else ""
        changes.append((task.start, f"{plain(task.robot)} starts {plain(task.name)}{again}"))
    if task.state is TaskState.SUCCEEDED and before.state is not TaskState.SUCCEEDED:
        changes.append((task.end, f"{plain(task.robot)} finished {plain(task.name)}"))
    return changes


def _headline(snapshot: Snapshot) -> Text:
    facts = [f"{snapshot.time:.1f} s", _count(snapshot)]
    if snapshot.alpha is not None:
        facts.append(f"risk level {snapshot.alpha:.2f}")
    if snapshot.success_estimate is not None:
        facts.append(f"chance of success {snapshot.success_estimate:.0%}")
    state = (snapshot.state.name.lower(), STYLES.get(snapshot.state.name, "yellow"))
    return Text.assemble(
        (plain(snapshot.plan), "bold"), " ", state, "  ", ", ".join(facts), "\n", plain(snapshot.detail)
    )


def _table(snapshot: Snapshot, rows: int, *, live: bool) -> Table:
    table = Table(box=None, pad_edge=False, header_style="bold")
    for heading in ("robot", "task"):
        table.add_column(heading, no_wrap=live, overflow="ellipsis" if live else "fold")
    table.add_column("state", no_wrap=True)
    for heading in ("start (s)", "end (s)"):
        table.add_column(heading, justify="right", no_wrap=True)
    table.add_column("", no_wrap=live)
    shown = {task.name for task in sorted(snapshot.tasks, key=_urgency)[:rows]}
    for task in snapshot.tasks:
        if task.name in shown:
            table.add_row(*_cells(task, live))
    if hidden := len(snapshot.tasks) - len(shown):
        table.caption, table.caption_justify = f"and {hidden} more", "left"
    return table


def _cells(task: TaskView, live: bool) -> list[RenderableType]:
    state = task.state.name.lower() + (f" (attempt {task.attempt})" if task.attempt > 1 else "")
    ended = task.state in (TaskState.SUCCEEDED, TaskState.FAILED)
    note: RenderableType = Text("" if task.state is TaskState.FAILED and not live else plain(task.detail))
    if live and task.state is TaskState.UNDERWAY and not task.detail:
        note = ProgressBar(total=1, completed=task.progress, width=16, complete_style="cyan")
    return [
        Text(plain(task.robot)),
        Text(plain(task.name)),
        Text(state, STYLES[task.state.name]),
        _seconds(task.start, actual=task.attempt > 0),
        _seconds(task.end, actual=ended),
        note,
    ]


def _urgency(task: TaskView) -> tuple[int, float]:
    if task.state in URGENCY:
        return URGENCY.index(task.state), task.start
    return len(URGENCY), -task.end if task.state is TaskState.SUCCEEDED else math.inf


def _seconds(value: float, *, actual: bool) -> Text:
    if not math.isfinite(value):
        return Text("")
    return Text(f"{value:.1f}") if actual else Text(f"~{value:.1f}", "dim")


def _count(snapshot: Snapshot) -> str:
    done = Counter(task.state for task in snapshot.tasks)[TaskState.SUCCEEDED]
    return f"{done} of {len(snapshot.tasks)} tasks done"
