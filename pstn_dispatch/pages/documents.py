"""What `report --json` prints. Times are seconds."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from pstn_dispatch.evaluate.blame import Change, Remedy
from pstn_dispatch.evaluate.queues import Relief
from pstn_dispatch.evaluate.rates import Rate, Score, rate_fields, score_fields
from pstn_dispatch.evaluate.study import Study
from pstn_dispatch.pages.history import History
from pstn_dispatch.pages.incidents import action_fields
from pstn_dispatch.pages.source import PlanFile
from pstn_dispatch.pages.wording import Unit


def plan_document(source: PlanFile, study: Study) -> dict[str, Any]:
    blame, queues, unit = study.blame, study.queues, Unit(source.plan.time_unit)

    def named(change: Change) -> dict[str, Any]:
        return {"constraint": change.candidate.constraint.name, "line": source.line_of(change.candidate)}

    def edit(change: Change) -> dict[str, Any]:
        bounds = change.loosened
        return {"slack": change.slack, "min": bounds.min, "max": bounds.max, "write": unit.to_write(change)}

    def outcome(remedy: Remedy) -> dict[str, Any]:
        return {**_rate(remedy.rate), "rerun": remedy.rerun, "beyond_chance": remedy.beyond_chance}

    def single(remedy: Remedy) -> dict[str, Any]:
        return {**edit(remedy.changes[0]), **outcome(remedy)}

    culprits = [
        {
            **named(culprit.advised.changes[0]),
            "broken": len(culprit.candidate.misses) / blame.rate.runs,
            "caused_by_queues": queues.share_caused(culprit.candidate.rule, culprit.candidate.misses),
            "advised": single(culprit.advised),
            "remedies": list(map(single, culprit.remedies)),
        }
        for culprit in blame.culprits
    ]
    joint = blame.together
    return {
        "policy": study.policy,
        "seed": study.seed,
        "policies": {policy: _score(score) for policy, score in study.scores.items()},
        "with_progress": {policy: _score(score) for policy, score in study.with_progress.items()},
        "clairvoyant": _rate(study.ceiling),
        "lookahead_does_better": study.lookahead_does_better,
        "stations": [
            asdict(s) | {"one_more_place": _relief(queues.one_more_place.get(s.name))} for s in queues.stations
        ],
        "no_queues": _relief(queues.no_queues),
        "notes": study.notes,
        "blame": culprits,
        "together": joint and {"changes": [named(change) | edit(change) for change in joint.changes], **outcome(joint)},
    }


def journal_document(history: History) -> dict[str, Any]:
    journal = history.journal
    return {
        "policy": journal.header.policy,
        "outcome": history.outcome,
        "torn": journal.torn,
        "elapsed": journal.now,
        "tasks": len(journal.plan.tasks),
        "tasks_done": history.tasks_done,
        "skipped": list(history.skipped),
        "retries": history.retries,
        "waited": sum(wait.length for wait in history.waits),
        "violations": [
            {"constraint": v.constraint, "from": v.source, "to": v.target, "excess": v.excess}
            for v in journal.violations
        ],
        "stations": list(map(asdict, history.stations)),
        "actions": list(map(action_fields, history.actions)),
    }


def _relief(relief: Relief | None) -> dict[str, Any] | None:
    return None if relief is None else {**_score(relief.score), "beyond_chance": relief.beyond_chance}


def _score(score: Score) -> dict[str, Any]:
    return {**score_fields(score), "runs": score.rate.runs}


def _rate(rate: Rate) -> dict[str, Any]:
    return {**rate_fields(rate), "runs": rate.runs}
