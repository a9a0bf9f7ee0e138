"""Snapshots of a run, with its chance of success."""

from __future__ import annotations

import time

from pstn_dispatch.dispatch.estimate import BackgroundEstimator
from pstn_dispatch.dispatch.progress import Progress
from pstn_dispatch.fleet.journal.records import Risk
from pstn_dispatch.fleet.run import Run
from pstn_dispatch.fleet.snapshot import Snapshot
from pstn_dispatch.fleet.summary import take_snapshot
from pstn_dispatch.ros.dispatcher.settings import DispatcherSettings

ESTIMATE_PERIOD = 3.0


class RunStatus:
    """Keeps a run's estimate fresh, and journals its risk when that changes."""

    def __init__(self, run: Run, settings: DispatcherSettings) -> None:
        self._run, self._ledger, self._dispatcher = run, run.ledger, run.ledger.dispatcher
        self._risk = Risk(0.0)
        self._estimator = None
        self._estimated: tuple[Progress | None, float] = (None, 0.0)
        if settings.estimate_success and not run.shift and not run.finished:
            plan, policy, period = self._dispatcher.plan, self._dispatcher.policy, settings.period or None
            self._estimator = BackgroundEstimator(plan, policy, run.seed, period=period, tolerance=settings.tolerance)

    def snapshot(self, blocking_reason: str) -> Snapshot:
        """This may cost a solve, so take it after the commands have gone out."""
        run = self._run
        estimate = self._estimator.latest if self._estimator else None
        success = estimate.success if estimate else None
        if run.finished or self._dispatcher.failed:
            success = float(not self._dispatcher.failed and not run.stopping)
        elif self._estimator:
            self._ask_for_an_estimate(self._estimator)
        snapshot = take_snapshot(run.sender, blocking_reason, success)
        news = (snapshot.alpha, success) != (self._risk.alpha, self._risk.success)
        if news and run.commanding and not run.finished:
            self._risk = Risk(snapshot.time, snapshot.alpha, success)
            self._ledger.write(self._risk)
        return snapshot

    def close(self) -> None:
        if self._estimator:
            self._estimator.close()

    def _ask_for_an_estimate(self, estimator: BackgroundEstimator) -> None:
        """After each event, and now and then between them: asking at every status would keep a core busy."""
        progress, steady = self._dispatcher.progress(), time.monotonic()
        last, asked_at = self._estimated
        stale = progress != last and steady > asked_at + ESTIMATE_PERIOD
        if last is None or stale or progress.underway != last.underway:
            self._estimated = (progress, steady)
            estimator.submit(progress)
