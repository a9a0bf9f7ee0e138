"""Which constraints cause a plan's failures, and how much slack would buy how much success.

A constraint is guilty if loosening it helps, whether or not it is the one that breaks. So each
candidate is loosened, and the plan is run again on the same draws.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from pstn_dispatch.evaluate.budget import Budget
from pstn_dispatch.evaluate.candidates import Candidate, find_candidates
from pstn_dispatch.evaluate.rates import Rate, is_beyond_chance
from pstn_dispatch.evaluate.runs import Trace, succeeds
from pstn_dispatch.evaluate.trials import Batch, Trials
from pstn_dispatch.plan.model import Constraint, Plan

MOST_CULPRITS = 6
MOST_CANDIDATES = 40
ENOUGH_OF_THE_GAIN = 0.8  # the least slack that buys this share of the best gain is the one advised
REPEATED = 3  # breaks; fewer may be chance, and mending them would flatter these draws alone


@dataclass(frozen=True)
class Change:
    """A candidate with `slack` more seconds on each guilty side, which makes it `loosened`."""

    candidate: Candidate
    slack: float
    loosened: Constraint


@dataclass(frozen=True)
class Remedy:
    """The success rate with `changes`. Of the draws, `rerun` were run again; the others keep their outcomes."""

    changes: tuple[Change, ...]
    rate: Rate
    rescued: int
    lost: int
    rerun: int

    @property
    def gain(self) -> float:
        return (self.rescued - self.lost) / self.rate.runs

    @property
    def beyond_chance(self) -> bool:
        return is_beyond_chance(self.rescued, self.lost)


@dataclass(frozen=True)
class Culprit:
    """`remedies` go from the least slack to the most, and `advised` is one of them."""

    candidate: Candidate
    remedies: tuple[Remedy, ...]
    advised: Remedy

    @property
    def forces_others(self) -> bool:
        """Loosening it rescues many more runs than it broke in, so others were breaking in its place."""
        elsewhere = self.advised.rescued - self.advised.lost - len(self.candidate.misses)
        return self.advised.beyond_chance and elsewhere >= max(REPEATED, self.advised.rescued / 4)


@dataclass(frozen=True)
class Blame:
    """`culprits` are ranked by what loosening each alone buys. `together` is there if it buys more than any."""

    rate: Rate
    culprits: tuple[Culprit, ...]
    together: Remedy | None
    broken: tuple[Candidate, ...]  # every rule that broke, by how often it broke first


def blame(trials: Trials, plan: Plan, policy: str, traces: Sequence[Trace], budget: Budget) -> Blame:
    """`traces` are the trials' runs of the plan as it is."""
    candidates = find_candidates(plan, traces, trials.durations(plan, len(traces)))
    inquiry = _Inquiry(trials, plan, policy, traces, budget)
    kept = inquiry.screen([candidate for candidate in candidates if candidate.slacks][:MOST_CANDIDATES])
    ladders = [[inquiry.variant([(candidate, slack)]) for slack in candidate.slacks] for candidate in kept]
    joint = [inquiry.variant([(s, s.slacks[-1]) for s in gang])] if (gang := _repeat_offenders(candidates)) else []
    # A large plan's budget ends early, so the most telling variants come first.
    widest_first = [ladder[-rung] for rung in (1, 2, 3) for ladder in ladders if rung <= len(ladder)]
    inquiry.measure("Measuring slack", [*widest_first[:1], *joint, *widest_first[1:]])
    ladders = [measured for ladder in ladders if (measured := [v for v in ladder if v.measured])]
    ladders.sort(key=lambda ladder: -max(inquiry.remedy(variant).gain for variant in ladder))
    joint = [variant for variant in joint if variant.measured]
    advised = [ladder[_advised(list(map(inquiry.remedy, ladder)))] for ladder in ladders]
    promises = [*advised[:1], *joint, *advised[1:], *(variant for ladder in ladders for variant in ladder)]
    inquiry.confirm("Confirming", [v for v in promises if not budget.frugal or inquiry.remedy(v).beyond_chance])

    culprits = [culprit for ladder in ladders if (culprit := _culprit(list(map(inquiry.remedy, ladder))))]
    culprits.sort(key=lambda c: (not c.advised.beyond_chance, -_best_gain(c.remedies), -c.candidate.broke_first))
    to_beat = max((_best_gain(culprit.remedies) for culprit in culprits), default=0.0)
    together = next((remedy for remedy in map(inquiry.remedy, joint) if remedy.gain > to_beat), None)
    broken = sorted((s for s in candidates if s.misses), key=lambda s: (-s.broke_first, -len(s.misses)))
    return Blame(Rate(sum(inquiry.before), len(traces)), tuple(culprits), together, tuple(broken))


def _repeat_offenders(candidates: Sequence[Candidate]) -> list[Candidate]:
    """Two or more, or none. If each only ever followed some other miss, mending them would save no run."""
    repeated = [candidate for candidate in candidates if candidate.slacks and len(candidate.misses) >= REPEATED]
    return repeated if len(repeated) > 1 and any(s.broke_first >= REPEATED for s in repeated) else []


def _best_gain(remedies: Iterable[Remedy]) -> float:
    return max(remedy.gain for remedy in remedies)


def _advised(remedies: Sequence[Remedy]) -> int:
    """If no slack helps alone, the most is advised: it is what helps once the others are mended too."""
    enough = ENOUGH_OF_THE_GAIN * _best_gain(remedies)
    return next((rung for rung, remedy in enumerate(remedies) if remedy.gain >= enough > 0), len(remedies) - 1)


def _culprit(remedies: Sequence[Remedy]) -> Culprit | None:
    """A rule that never broke is blamed only on firm evidence."""
    candidate, advised = remedies[0].changes[0].candidate, remedies[_advised(remedies)]
    if advised.beyond_chance or candidate.broke_first >= REPEATED or (candidate.misses and advised.gain > 0):
        return Culprit(candidate, tuple(remedies), advised)
    return None


@dataclass(eq=False)
class _Variant:
    changes: tuple[Change, ...]
    plan: Plan
    at_stake: list[int]  # the failed draws that it might rescue
    outcomes: dict[int, bool] = field(default_factory=dict)

    @property
    def measured(self) -> bool:
        return all(draw in self.outcomes for draw in self.at_stake)


class _Inquiry:
    """Spends the budget of reruns, and never runs a variant twice on one draw."""

    def __init__(self, trials: Trials, plan: Plan, policy: str, traces: Sequence[Trace], budget: Budget) -> None:
        self.before = [not trace.misses for trace in traces]
        self._trials, self._plan, self._policy = trials, plan, policy
        self._budget, self._left = budget, budget.reruns
        self._failed = [draw for draw, succeeded in enumerate(self.before) if not succeeded]
        self._variants: dict[tuple[tuple[int, float], ...], _Variant] = {}

    def variant(self, slacks: Sequence[tuple[Candidate, float]]) -> _Variant:
        unit = self._plan.time_unit
        changes = tuple(Change(candidate, slack, candidate.loosened(slack, unit)) for candidate, slack in slacks)
        first_in = {draw for candidate, _ in slacks for draw in candidate.first_in}
        # One that often breaks first may also upset the whole schedule, and so be behind the other failures.
        is_minor = self._budget.frugal and 0 < len(first_in) < max(REPEATED, len(self._failed) / 4)
        at_stake = sorted(first_in) if is_minor else self._failed
        return self._variants.setdefault(
            tuple((s.rule, slack) for s, slack in slacks),
            _Variant(changes, with_changes(self._plan, changes), at_stake),
        )

    def screen(self, candidates: Sequence[Candidate]) -> list[Candidate]:
        """Try each candidate's widest slack on a few failed draws, and keep the most promising."""
        few = max(1, self._budget.runs // 16)
        widest = [self.variant([(candidate, candidate.slacks[-1])]) for candidate in candidates]
        self._spend("Screening constraints", [(v, v.at_stake[:few]) for v in widest], self._left // 6)

        def promise(variant: _Variant) -> tuple[float, int]:
            candidate = variant.changes[0].candidate
            share = sum(variant.outcomes.values()) / max(1, len(variant.outcomes))
            return max(share * len(variant.at_stake), candidate.broke_first / 2), len(candidate.misses)

        ranked = sorted((variant for variant in widest if any(promise(variant))), key=promise, reverse=True)
        return [variant.changes[0].candidate for variant in ranked[:MOST_CULPRITS]]

    def measure(self, stage: str, variants: Sequence[_Variant]) -> None:
        self._spend(stage, [(variant, variant.at_stake) for variant in variants], self._left)

    def confirm(self, stage: str, variants: Sequence[_Variant]) -> None:
        """Run the remaining draws too, since a policy may lose one that it used to win."""
        self._spend(stage, [(variant, range(len(self.before))) for variant in dict.fromkeys(variants)], self._left)

    def remedy(self, variant: _Variant) -> Remedy:
        changed = [after for draw, after in variant.outcomes.items() if after != self.before[draw]]
        rescued, lost = changed.count(True), changed.count(False)
        rate = Rate(sum(self.before) + rescued - lost, len(self.before))
        return Remedy(variant.changes, rate, rescued, lost, len(variant.outcomes))

    def _spend(self, stage: str, wishes: Sequence[tuple[_Variant, Sequence[int]]], allowance: int) -> None:
        """Grant each wish whole or not at all, in order."""
        granted = []
        for variant, draws in wishes:
            new = [draw for draw in draws if draw not in variant.outcomes]
            if 0 < len(new) <= allowance:
                granted.append((variant, new))
                allowance, self._left = allowance - len(new), self._left - len(new)
        batches = [Batch(variant.plan, self._policy, draws) for variant, draws in granted]
        for (variant, draws), outcomes in zip(granted, self._trials.play(stage, succeeds, batches), strict=True):
            variant.outcomes.update(zip(draws, outcomes, strict=True))


def with_changes(plan: Plan, changes: Iterable[Change]) -> Plan:
    constraints, deadline = list(plan.constraints), plan.deadline
    for change in changes:
        if change.candidate.is_deadline:
            deadline = change.loosened.max
        else:
            constraints[change.candidate.rule] = change.loosened
    return replace(plan, constraints=tuple(constraints), deadline=deadline)
