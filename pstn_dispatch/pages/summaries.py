"""A report in a few lines, for the terminal."""

from __future__ import annotations

from pstn_dispatch.evaluate.candidates import Candidate
from pstn_dispatch.evaluate.queues import Queues
from pstn_dispatch.evaluate.rates import Rate, Score
from pstn_dispatch.evaluate.study import Study
from pstn_dispatch.pages.history import History
from pstn_dispatch.pages.source import PlanFile
from pstn_dispatch.pages.wording import Unit, counted, interval, percent

MOST_REMEDIES = 3


def plan_summary(source: PlanFile, study: Study) -> list[str]:
    blame, unit = study.blame, Unit(source.plan.time_unit)

    def named(candidate: Candidate) -> str:
        line = source.line_of(candidate)
        return candidate.constraint.name + (f" (line {line})" if line else "")

    lines = [f"{source.plan.name}: {study.policy} succeeds in {_rate(blame.rate)} of {counted(blame.rate.runs, 'run')}"]
    lines.append(f"  {_means(study.score, unit)}")
    lines += _queue_lines(study.queues)
    proven = [culprit for culprit in blame.culprits if culprit.advised.beyond_chance]
    for rank, culprit in enumerate(proven[:MOST_REMEDIES], 1):
        bounds = unit.to_write(culprit.advised.changes[0])
        lines.append(f"  {rank}. {named(culprit.candidate)}: `{bounds}` gives {_rate(culprit.advised.rate)}")
    if blame.broken and not proven and not study.queues.cause_failures:
        worst = blame.broken[0]
        lines.append(
            f"  No one constraint stands out; {named(worst)} broke first in {counted(worst.broke_first, 'run')}"
        )
    if (joint := blame.together) and joint.beyond_chance:
        lines.append(f"  {len(joint.changes)} constraints loosened together, as on the page, give {_rate(joint.rate)}")
    if study.lookahead_does_better:
        lines.append(f"lookahead does better than drea here: {_rate(study.scores['lookahead'].rate)}")
    for policy, informed in study.with_progress.items():
        blind = percent(study.scores[policy].rate.success)
        lines.append(f"With progress reports, {policy} goes from {blind} to {_rate(informed.rate)}")
    return lines + study.notes


def _means(score: Score, unit: Unit) -> str:
    return f"On average a run breaks {score.broken:.2f} constraints, and finishes at {unit.time(score.finish or 0.0)}"


def _queue_lines(queues: Queues) -> list[str]:
    lines = [
        f"  The queue at {one.name} causes failures: `capacity: {one.capacity + 1}` gives {_rate(relief.score.rate)}"
        for one, relief in queues.bottlenecks[:MOST_REMEDIES]
    ]
    if not lines and queues.no_queues and queues.cause_failures:
        lines.append(
            f"  Queues cause failures: room for all at every station gives {_rate(queues.no_queues.score.rate)}"
        )
    return lines


def journal_summary(history: History) -> list[str]:
    journal = history.journal
    skipped = f" ({len(history.skipped):,} by skipping)" if history.skipped else ""
    return [
        f"{journal.plan.name}: {history.outcome}, "
        f"{history.tasks_done:,} of {counted(len(journal.plan.tasks), 'task')} done{skipped}, "
        f"{counted(history.retries, 'retry', 'retries')}, {counted(len(journal.violations), 'violation')}"
    ]


def _rate(rate: Rate) -> str:
    return f"{percent(rate.success)} ({interval(rate)})"
