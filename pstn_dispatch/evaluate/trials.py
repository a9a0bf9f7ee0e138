"""Run plans under policies, all on the same drawn durations."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from joblib import delayed, effective_n_jobs

from pstn_dispatch.dispatch.dispatcher import Dispatcher
from pstn_dispatch.dispatch.execution import Reports, draw_durations, draw_reports
from pstn_dispatch.evaluate.budget import preparation_seconds, run_seconds
from pstn_dispatch.evaluate.workers import PackedPlan, in_parallel, pack, unpack
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.solve.jit import Floats

Result = TypeVar("Result")
Player = Callable[[Dispatcher, Floats, Reports | None], Result]
OnProgress = Callable[[str, int, int], object]  # a stage, its finished runs and its total
PIECE_SECONDS = 0.25  # of work between two reports of progress


class Batch(NamedTuple):
    """A plan to run under a policy on the `draws` of these numbers. With `progress`, its robots report theirs."""

    plan: Plan
    policy: str
    draws: Sequence[int]
    progress: bool = False


@dataclass(frozen=True)
class Trials:
    """Plays batches. A run depends on the seed and its number alone, never on the number of `jobs`.

    `stretch` multiplies the true durations without telling the policy.
    """

    seed: int = 0
    jobs: int = 1
    stretch: float = 1.0
    on_progress: OnProgress | None = None

    def durations(self, plan: Plan, runs: int) -> Floats:
        return self.stretch * draw_durations(plan, runs, self.seed)

    def play(self, stage: str, player: Player[Result], batches: Sequence[Batch]) -> Iterator[list[Result]]:
        """For each batch in turn, what `player` made of each of its draws."""
        workers, total, finished = effective_n_jobs(self.jobs), sum(len(batch.draws) for batch in batches), 0
        self._tell(stage, 0, total)
        pieces = in_parallel(workers, self._pieces(player, batches, workers))
        for batch in batches:
            results: list[Result] = []
            while len(results) < len(batch.draws):
                results += (played := next(pieces))
                self._tell(stage, finished := finished + len(played), total)
            yield results
        if total:
            next(pieces, None)  # lets joblib see that all is done

    def _pieces(self, player: Player[Result], batches: Sequence[Batch], workers: int) -> Iterator[object]:
        drawn_for, durations, packed = None, None, None
        for plan, policy, draws, progress in (batch for batch in batches if batch.draws):
            if durations is None or plan is not drawn_for or len(durations) <= max(draws):
                drawn_for, durations, packed = plan, self.durations(plan, max(draws) + 1), pack(plan, workers)
            # Each worker that gets a piece prepares the plan, so none should get less work than that.
            seconds = max(PIECE_SECONDS, preparation_seconds(plan, policy) if workers > 1 else 0.0)
            size = math.ceil(seconds / run_seconds(plan, policy, progress))
            for first in range(0, len(draws), size):
                numbers = list(draws[first : first + size])
                seeds = [self.seed + number for number in numbers]
                yield delayed(_play_piece)(player, packed, policy, progress, seeds, durations[numbers])

    def _tell(self, stage: str, finished: int, total: int) -> None:
        if self.on_progress is not None and total:
            self.on_progress(stage, finished, total)


def _play_piece(
    player: Player[Result], packed: PackedPlan, policy: str, progress: bool, seeds: Sequence[int], durations: Floats
) -> list[Result]:
    plan = unpack(packed)
    return [
        player(
            Dispatcher(plan, policy, seed, time_budget=None), row, draw_reports(plan, row, seed) if progress else None
        )
        for seed, row in zip(seeds, durations, strict=True)
    ]
