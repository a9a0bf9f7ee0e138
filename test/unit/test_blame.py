"""Which constraint is blamed, and whether what is promised holds."""

import pytest

from pstn_dispatch.evaluate.blame import blame, with_changes
from pstn_dispatch.evaluate.budget import Budget, budget_for
from pstn_dispatch.evaluate.generators.warehouse import warehouse_plan
from pstn_dispatch.evaluate.runs import trace
from pstn_dispatch.evaluate.simulation import simulate
from pstn_dispatch.evaluate.trials import Batch, Trials
from pstn_dispatch.plan.durations import Fixed, Normal, Uniform
from pstn_dispatch.plan.model import Constraint, Plan, Task

RUNS = 100
SLOW, QUICK = Task("slow", "a", Normal(60, 1)), Task("quick", "b", Normal(5, 0.5))
MEET = Constraint("meet", "slow.end", "quick.end", -5, 5)
DRAWS_PER_TRIAL = tuple(Task(name, name, Uniform(0, 10)) for name in "xyz")


def limit(task, seconds, name=None):
    return Constraint(name or f"limit_{task}", f"{task}.start", f"{task}.end", max=seconds)


def verdict(plan, policy="drea", reruns=40 * RUNS, jobs=1):
    trials = Trials(jobs=jobs)
    (traces,) = trials.play("", trace, [Batch(plan, policy, range(RUNS))])
    return blame(trials, plan, policy, traces, Budget(RUNS, reruns))


def names(found):
    return [culprit.candidate.constraint.name for culprit in found.culprits]


def test_constraints_are_ranked_by_what_they_cost_and_an_idle_one_is_left_out():
    found = verdict(Plan("p", DRAWS_PER_TRIAL, (limit("x", 8), limit("y", 20), limit("z", 4))))
    assert names(found) == ["limit_z", "limit_x"]
    assert not any(culprit.forces_others for culprit in found.culprits)


def test_every_rate_is_what_simulate_gives_for_that_plan_on_the_same_seed():
    plan = Plan("p", (Task("slow", "a", Normal(60, 10)), QUICK), (MEET,), deadline=75)
    found = verdict(plan)
    assert found.rate == simulate(plan, runs=RUNS)
    remedies = [*(remedy for culprit in found.culprits for remedy in culprit.remedies), found.together]
    assert len(remedies) > 3
    for remedy in remedies:
        assert remedy.rate == simulate(with_changes(plan, remedy.changes), runs=RUNS)


def test_only_the_side_that_breaks_is_loosened():
    plan = Plan("p", DRAWS_PER_TRIAL[:1], (Constraint("due", "origin", "x.end", min=-3, max=4),))
    (change,) = verdict(plan).culprits[0].advised.changes
    assert change.loosened.min == -3
    assert change.loosened.max == 4 + change.slack > 4


def test_the_deadline_is_one_culprit_however_many_robots_miss_it():
    found = verdict(Plan("p", DRAWS_PER_TRIAL, deadline=7))
    (culprit,) = found.culprits
    assert culprit.candidate.is_deadline
    assert len(culprit.candidate.misses) == culprit.candidate.broke_first == RUNS - found.rate.successes
    assert culprit.remedies[-1].rate.success == 1


def test_a_constraint_called_deadline_is_not_the_deadline():
    found = verdict(Plan("p", DRAWS_PER_TRIAL, (limit("x", 3, "deadline"),), deadline=9.5))
    assert [culprit.candidate.is_deadline for culprit in found.culprits] == [False, True]


def test_a_constraint_that_never_breaks_is_blamed_for_forcing_the_policys_hand():
    hurry = Constraint("hurry", "origin", "quick.start", max=48)
    found = verdict(Plan("p", (SLOW, QUICK), (MEET, hurry)))
    assert found.rate.success < 0.2
    assert [candidate.constraint for candidate in found.broken] == [MEET]
    (culprit,) = (culprit for culprit in found.culprits if culprit.candidate.constraint == hurry)
    assert culprit.forces_others
    assert culprit.advised.rate.success > 0.8


def test_the_forcing_constraint_is_found_among_many_idle_ones():
    idle = [Constraint(f"idle_{n}", "origin", "slow.end", max=1000 + n) for n in range(60)]
    hurry = Constraint("hurry", "origin", "quick.start", max=48)
    assert set(names(verdict(Plan("p", (SLOW, QUICK), (*idle, MEET, hurry)), "srea"))) == {"meet", "hurry"}


def test_a_minimum_gap_that_held_is_never_turned_into_an_overlap():
    tasks = (Task("x", "a", Uniform(0, 100)), Task("y", "b", Fixed(1)))
    plan = Plan("p", tasks, (Constraint("gap", "x.end", "y.start", min=30),), deadline=61)
    (culprit,) = (culprit for culprit in verdict(plan).culprits if culprit.candidate.constraint.name == "gap")
    assert min(remedy.changes[0].loosened.min for remedy in culprit.remedies) == 0


def test_when_no_one_constraint_is_enough_they_are_loosened_together():
    found = verdict(Plan("p", DRAWS_PER_TRIAL, (limit("x", 0.001), limit("y", 0.001))))
    assert found.rate.successes == 0
    assert set(names(found)) == {"limit_x", "limit_y"}
    assert not any(culprit.advised.beyond_chance for culprit in found.culprits)
    assert found.together.rate.success == 1


def test_a_plan_that_always_succeeds_has_no_culprit():
    found = verdict(Plan("p", DRAWS_PER_TRIAL, (limit("x", 10),), deadline=11))
    assert (found.rate.success, found.culprits, found.together, found.broken) == (1, (), None, ())


def test_the_blame_is_the_chosen_policys():
    plan = Plan("p", (SLOW, QUICK), (MEET,))
    assert names(verdict(plan, "early")) == ["meet"]
    assert names(verdict(plan, "drea")) == []


def test_a_small_budget_goes_to_the_worst_constraint_and_says_what_it_skipped():
    found = verdict(Plan("p", DRAWS_PER_TRIAL, (limit("x", 9), limit("z", 4))), reruns=80)
    remedies = [remedy for culprit in found.culprits for remedy in culprit.remedies]
    assert names(found)[0] == "limit_z"
    assert sum(remedy.rerun for remedy in remedies) <= 80
    assert found.culprits[0].advised.rate.success > 0.8


def test_the_number_of_workers_changes_nothing():
    plan = Plan("p", DRAWS_PER_TRIAL, (limit("x", 8),), deadline=7)
    assert verdict(plan, jobs=2) == verdict(plan)


@pytest.mark.parametrize("policy", ["early", "drea", "lookahead"])
def test_a_larger_plan_gets_fewer_runs_unless_they_are_given(policy):
    small, large = warehouse_plan(2), warehouse_plan(100)
    assert budget_for(small, policy).runs > budget_for(large, policy).runs > 1
    assert budget_for(large, policy, 500).reruns > budget_for(large, policy, 500).runs == 500


def test_a_small_budget_still_credits_a_constraint_with_the_runs_that_others_broke_first():
    hurry = Constraint("hurry", "origin", "quick.end", max=55)
    plan = Plan("p", (SLOW, QUICK), (MEET, hurry))
    found = verdict(plan, "srea", reruns=3 * RUNS)
    best = found.culprits[0]
    assert best.advised.rescued > best.candidate.broke_first
    assert best.advised.rate.success == pytest.approx(
        simulate(with_changes(plan, best.advised.changes), "srea").success, abs=0.1
    )
