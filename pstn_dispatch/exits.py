"""How the programs end: their exit statuses, and the signals that stop them. It is quick to import."""

from __future__ import annotations

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

GOOD, PLAN_FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130
CRASHED = 70  # sysexits.h's internal error; Python's own status for a traceback is that of a failed plan


def stop_signals() -> list[signal.Signals]:
    """Ctrl-C, a supervisor's request and, unless under nohup, a closed terminal."""
    hang_up = [] if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN else [signal.SIGHUP]
    return [signal.SIGINT, signal.SIGTERM, *hang_up]


@contextmanager
def on_stop_signal(react: Callable[[], object]) -> Iterator[None]:
    """`react` is called for the first. Later ones are ignored for good: under `ros2 launch`, Ctrl-C comes twice."""
    numbers = stop_signals() if threading.current_thread() is threading.main_thread() else []

    def handle(*_: object) -> None:
        for number in numbers:
            signal.signal(number, lambda *_: None)
        react()

    before = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler if signal.getsignal(number) is handle else signal.SIG_IGN)


@contextmanager
def interruptible() -> Iterator[threading.Event]:
    """A stop signal raises `KeyboardInterrupt`, whatever a library makes of it, and sets the event.

    Raised inside an import or the compiler, it can come out as another error, or be swallowed.
    """
    stopped, report = threading.Event(), sys.unraisablehook

    def interrupt() -> None:
        stopped.set()
        raise KeyboardInterrupt

    sys.unraisablehook = lambda failure: None if stopped.is_set() else report(failure)
    try:
        with on_stop_signal(interrupt):
            yield stopped
    except Exception:
        if stopped.is_set():
            raise KeyboardInterrupt from None
        raise
    finally:
        sys.unraisablehook = report


def guard_start_up(stopped_status: int) -> None:
    """For a program's first line: a stop signal during its imports ends it quietly, and a traceback is a crash."""

    def crash(*error: Any) -> None:
        sys.__excepthook__(*error)
        sys.stderr.flush()
        os._exit(CRASHED)

    sys.excepthook = crash
    for number in stop_signals():
        signal.signal(number, lambda *_: os._exit(stopped_status))
