import numpy as np
import pytest
from scipy.optimize import linprog
from support.random_plans import any_plan, consistent_plans, distances, pick_station

from pstn_dispatch import (
    Dispatcher,
    InconsistentPlanError,
    MinimalNetwork,
    decomposed_flexibility,
    is_consistent,
    load_plan,
    naive_flexibility,
    naive_robustness,
    srea,
)


def test_consistency_agrees_with_floyd_warshall():
    rng = np.random.default_rng(1)
    plans = [any_plan(rng) for _ in range(300)]
    verdicts = [is_consistent(plan) for plan in plans]
    assert verdicts == [distances(plan).diagonal().min() > -1e-9 for plan in plans]
    assert 50 < sum(verdicts) < 250


def test_every_inconsistent_plan_is_refused_with_a_conflict():
    rng = np.random.default_rng(2)
    for plan in (plan for plan in (any_plan(rng) for _ in range(100)) if not is_consistent(plan)):
        assert srea(plan) is None
        with pytest.raises(InconsistentPlanError, match=r"Loosen them by \d") as refusal:
            Dispatcher(plan)
        assert refusal.value.cycle


def test_the_conflict_names_its_members_and_no_bystander(tmp_path):
    path = tmp_path / "plan.yaml"
    path.write_text(
        "version: 1\n"
        "robots:\n"
        "  r: {tasks: [{name: go, duration: 5}, {name: back, duration: {uniform: {min: 4, max: 6}}}]}\n"
        "constraints:\n"
        "  - {name: harmless, from: origin, to: go.start, max: 50}\n"
        "  - {name: hurry, from: go.start, to: back.end, max: 7}\n"
    )
    with pytest.raises(InconsistentPlanError) as refusal:
        load_plan(path)
    assert set(refusal.value.cycle) == {"hurry", "go", "back", "r does go before back"}
    assert f"{path}:6:" in str(refusal.value)
    assert "by 2 s" in str(refusal.value)


def test_the_minimal_network_agrees_with_floyd_warshall():
    for plan in consistent_plans(25, seed=3):
        minimal, matrix = MinimalNetwork(plan), distances(plan)
        found = [[minimal.bounds(first, second)[1] for second in plan.events] for first in plan.events]
        np.testing.assert_allclose(found, matrix, atol=1e-7)
        assert naive_flexibility(plan) == pytest.approx(np.sum(matrix[0] + matrix[:, 0]))


def test_decomposed_flexibility_agrees_with_an_lp():
    for plan in (plan for plan in consistent_plans(40, seed=4) if plan.deadline):
        matrix, unit = distances(plan), np.eye(len(plan.events))
        pairs = [(i, j) for i in range(len(unit)) for j in range(len(unit))]
        rows = [np.r_[unit[i], -unit[i]] if i == j else np.r_[-unit[i], unit[j]] for i, j in pairs]
        limits = [(0, 0 if i % len(unit) == 0 else None) for i in range(2 * len(unit))]
        best = linprog(
            np.repeat([1, -1], len(unit)), rows, [matrix[pair] for pair in pairs], bounds=limits, method="highs"
        )
        assert decomposed_flexibility(plan) == pytest.approx(-best.fun, abs=1e-6)


def test_naive_robustness_of_the_running_example_is_the_chance_of_meeting_the_deadline():
    assert naive_robustness(pick_station()) == pytest.approx(1 - 0.02275 / 0.99865, abs=1e-4)
