"""The chance that a run in progress succeeds, by playing its own policy on sampled futures."""

from __future__ import annotations

import contextlib
import logging
import math
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from queue import SimpleQueue

import numpy as np

from pstn_dispatch.dispatch.beliefs import FUTURES
from pstn_dispatch.dispatch.dispatcher import Dispatcher
from pstn_dispatch.dispatch.execution import execute
from pstn_dispatch.dispatch.progress import Progress
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.solve.futures import sample_futures

ENOUGH_RUNS = 400  # a standard error of 0.025 at worst
FEWEST_RUNS = 25  # an estimate from fewer is not published
PATIENCE = 0.5  # seconds spent on a snapshot before a newer one takes its place
BATCH = 25
FRESH_FOR = 1.0  # seconds
ALWAYS_BUSY = 100  # events; on a larger plan the worker never rests


@dataclass(frozen=True)
class Estimate:
    """The share of `runs` futures that succeeded, from the state at `at` seconds."""

    success: float
    runs: int
    at: float


def estimate_success(dispatcher: Dispatcher, runs: int = ENOUGH_RUNS, seed: int = 0) -> Estimate:
    """Estimate from the dispatcher's present state, which is left as it is. This takes `runs` whole runs."""
    outcomes = list(islice(_play_futures(dispatcher, dispatcher.progress(), seed), runs))
    return Estimate(sum(outcomes) / runs, runs, dispatcher.now)


def chance_on_time(dispatcher: Dispatcher, order: str, max_age: float = FRESH_FOR) -> Estimate:
    """An open order's chance of being on time, from futures that are at most `max_age` old. It takes milliseconds."""
    found, workload = dispatcher.orders[order], dispatcher.workload
    workload.settle()
    forecasts = [workload.forecasts.of(found, part, dispatcher.now, max_age) for part in found.parts]
    chance = float(math.prod(forecast.chance for forecast in forecasts))
    return Estimate(chance, FUTURES, min((forecast.at for forecast in forecasts), default=dispatcher.now))


def _play_futures(original: Dispatcher, progress: Progress, seed: int) -> Iterator[bool]:
    rng = np.random.default_rng(seed % 2**64)
    while True:
        for durations in sample_futures(original.plan, progress.underway, progress.now, rng, BATCH):
            yield execute(original.fork(progress, seed=int(rng.integers(2**32))), durations)


class BackgroundEstimator:
    """Estimates in a low-priority process, so that no command ever waits for one."""

    def __init__(
        self, plan: Plan, policy: str, seed: int = 0, *, period: float | None = None, tolerance: float = 1e-6
    ) -> None:
        self.latest: Estimate | None = None
        self._outbox: SimpleQueue[Progress | None] = SimpleQueue()
        self._greeting = pickle.dumps((plan, policy, seed, period, tolerance))
        # It ignores Ctrl-C from its first line on, and ends when its input closes, even after our kill -9.
        start = "import os, signal; signal.signal(signal.SIGINT, signal.SIG_IGN); os.nice(10)"
        self._worker = subprocess.Popen(
            [sys.executable, "-c", f"{start}; from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
        )
        self._threads = [threading.Thread(target=job, daemon=True) for job in (self._send, self._receive)]
        for thread in self._threads:
            thread.start()

    def submit(self, progress: Progress) -> None:
        """Ask for an estimate from this state. Never blocks."""
        if self._worker.poll() is None:
            self._outbox.put(progress)

    def close(self) -> None:
        self._outbox.put(None)
        self._worker.kill()
        self._worker.wait()
        for thread in self._threads:
            thread.join()

    def _send(self) -> None:
        assert self._worker.stdin is not None
        with contextlib.suppress(OSError), self._worker.stdin as pipe:
            pipe.write(self._greeting)
            pipe.flush()
            while (progress := self._outbox.get()) is not None:
                if self._outbox.empty():
                    pickle.dump(progress, pipe)
                    pipe.flush()

    def _receive(self) -> None:
        assert self._worker.stdout is not None
        with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError), self._worker.stdout as pipe:
            while True:
                self.latest = pickle.load(pipe)


def serve() -> None:
    """The worker: reads snapshots from standard input and writes estimates to standard output."""
    inbox: SimpleQueue[Progress] = SimpleQueue()
    logging.getLogger("pstn_dispatch").setLevel(logging.ERROR)  # its parent has said all that there is to say

    def read() -> None:
        with contextlib.suppress(EOFError, pickle.UnpicklingError):
            while True:
                inbox.put(pickle.load(sys.stdin.buffer))
        os._exit(0)

    with contextlib.suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        plan, policy, seed, period, tolerance = pickle.load(sys.stdin.buffer)
        threading.Thread(target=read, daemon=True).start()
        if len(plan.events) > ALWAYS_BUSY:
            _run_only_when_idle()
        dispatcher = Dispatcher(plan, policy, seed, period=period, tolerance=tolerance, time_budget=None)
        while True:
            progress = inbox.get()
            if inbox.empty():
                _refine(dispatcher, progress, seed, inbox)


def _run_only_when_idle() -> None:
    """Unlike a merely nice process, an idle one gives up its core the moment that the node wakes."""
    with contextlib.suppress(AttributeError, OSError):
        os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))


def _refine(dispatcher: Dispatcher, progress: Progress, seed: int, inbox: SimpleQueue[Progress]) -> None:
    """Publish an estimate every PATIENCE, until it is good enough or a newer snapshot waits."""
    due, successes = time.monotonic() + PATIENCE, 0
    for runs, succeeded in enumerate(_play_futures(dispatcher, progress, seed), 1):
        successes += succeeded
        if runs == ENOUGH_RUNS or (runs >= FEWEST_RUNS and time.monotonic() >= due):
            pickle.dump(Estimate(successes / runs, runs, progress.now), sys.stdout.buffer)
            sys.stdout.buffer.flush()
            if runs == ENOUGH_RUNS or not inbox.empty():
                return
            due = time.monotonic() + PATIENCE
