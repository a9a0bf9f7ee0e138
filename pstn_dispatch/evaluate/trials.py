"""Run a plan, and variants of it, on one set of drawn durations."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from joblib import delayed, effective_n_jobs

from pstn_dispatch.dispatch.dispatcher import Dispatcher
from pstn_dispatch.dispatch.execution import draw_durations, execute
from pstn_dispatch.evaluate.workers import PackedPlan, in_parallel, pack, unpack
from pstn_dispatch.plan.model import DEADLINE, Plan
from pstn_dispatch.solve.jit import Floats
from pstn_dispatch.solve.per_plan import once_per_plan

Result = TypeVar("Result")
Batch = tuple[Plan, Sequence[int]]  # a plan, and the numbers of the draws to run it on
OnProgress = Callable[[str, int, int], object]  # a stage, its finished runs and its total
PIECES_PER_WORKER = 8


class Miss(NamedTuple):
    """A rule that a run broke by `excess` seconds. The `first` ones made it fail; the others came after."""

    rule: int
    too_late: bool
    excess: float
    first: bool


class Trace(NamedTuple):
    """One run, played to its end. `times` follows the order of `plan.events`."""

    times: Floats
    misses: tuple[Miss, ...]


@once_per_plan
def rule_numbers(plan: Plan) -> dict[int, int]:
    """By a requirement's `id`, its place in `plan.requirements`. The deadline's many parts share the first's.

    Names would not do: they may repeat, and a written constraint may be called "deadline".
    """
    numbers = {id(requirement): number for number, requirement in enumerate(plan.requirements)}
    deadline = [id(part) for part in plan.requirements[len(plan.constraints) :] if part.name == DEADLINE]
    return numbers | dict.fromkeys(deadline, numbers[deadline[0]]) if deadline else numbers


class Trials:
    """The draws and seeds are those of `simulate`, so both give the same rate."""

    def __init__(
        self, plan: Plan, policy: str, runs: int, seed: int = 0, jobs: int = 1, on_progress: OnProgress | None = None
    ) -> None:
        self.plan, self.policy = plan, policy
        self.draws = draw_durations(plan, runs, seed)
        self._seed, self._workers, self._on_progress = seed, effective_n_jobs(jobs), on_progress

    def trace(self, stage: str) -> list[Trace]:
        return list(self._run(stage, _trace, [(self.plan, range(len(self.draws)))])[0].values())

    def successes(self, stage: str, batches: Sequence[Batch]) -> list[dict[int, bool]]:
        """For each batch, whether each of its draws succeeded."""
        return self._run(stage, execute, batches)

    def _run(
        self, stage: str, play: Callable[[Dispatcher, Floats], Result], batches: Sequence[Batch]
    ) -> list[dict[int, Result]]:
        results: list[dict[int, Result]] = [{} for _ in batches]
        total = sum(len(numbers) for _, numbers in batches)
        size = max(1, math.ceil(total / (PIECES_PER_WORKER * self._workers)))
        pieces = []
        for batch, (plan, numbers) in enumerate(batches):
            packed = pack(plan, self._workers)
            for first in range(0, len(numbers), size):
                draws = {number: self.draws[number] for number in numbers[first : first + size]}
                pieces.append(delayed(_play_piece)(batch, play, packed, self.policy, self._seed, draws))
        if pieces:
            self._tell(stage, 0, total)
            for batch, played in in_parallel(self._workers, pieces):
                results[batch].update(played)
                self._tell(stage, sum(map(len, results)), total)
        return results

    def _tell(self, stage: str, finished: int, total: int) -> None:
        if self._on_progress is not None:
            self._on_progress(stage, finished, total)


def _play_piece(
    batch: int,
    play: Callable[[Dispatcher, Floats], Result],
    packed: PackedPlan,
    policy: str,
    seed: int,
    draws: dict[int, Floats],
) -> tuple[int, dict[int, Result]]:
    plan = unpack(packed)
    return batch, {n: play(Dispatcher(plan, policy, seed + n, time_budget=None), row) for n, row in draws.items()}


def _trace(dispatcher: Dispatcher, durations: Floats) -> Trace:
    worst: dict[tuple[int, bool], float] = {}
    first: set[int] = set()
    if not execute(dispatcher, durations):
        numbers = rule_numbers(dispatcher.plan)
        at_failure = dispatcher.violations
        first = {numbers[id(violation.constraint)] for violation in at_failure}
        execute(dispatcher, durations, to_the_end=True)
        for violation in (*at_failure, *dispatcher.violations):
            side = numbers[id(violation.constraint)], violation.too_late
            worst[side] = max(worst.get(side, 0.0), violation.excess)
    times = np.array([dispatcher.times[event] for event in dispatcher.plan.events])
    return Trace(times, tuple(Miss(rule, late, excess, rule in first) for (rule, late), excess in worst.items()))
