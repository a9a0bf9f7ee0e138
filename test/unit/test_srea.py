import subprocess
import sys
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog
from support.random_plans import broken, consistent_plans, pick_station

from pstn_dispatch import Constraint, Dispatcher, simulate, srea
from pstn_dispatch.dispatch.execution import execute
from pstn_dispatch.evaluate.generators.warehouse import warehouse_plan
from pstn_dispatch.solve.fast_srea import solve_srea
from pstn_dispatch.solve.flow import maximise
from pstn_dispatch.solve.graph import build_graph
from pstn_dispatch.solve.network import network_of
from pstn_dispatch.solve.srea import limiting_conflict, opening_situation


def guided(count, seed):
    return [(plan, guide) for plan in consistent_plans(count, seed) if (guide := srea(plan))]


def test_the_running_example():
    guide = srea(pick_station())
    assert guide.alpha == pytest.approx(0.501, abs=1e-3)
    assert guide.guarantee == pytest.approx(0.249, abs=1e-3)
    assert guide.schedule == pytest.approx({"origin": 0, "a.start": 0, "b.start": 3.97}, abs=0.01)
    assert sum("meet" in sentence for sentence in limiting_conflict(pick_station(), guide)) == 2


def test_the_fast_path_agrees_with_pulp():
    feasible = 0
    for plan in [*consistent_plans(45, seed=5), warehouse_plan(6)]:
        fast, reference = srea(plan), srea(plan, solver="pulp")
        assert (fast is None) == (reference is None)
        if fast is not None:
            feasible += 1
            assert fast.alpha == reference.alpha
            assert fast.objective == pytest.approx(reference.objective, abs=1e-4, rel=1e-5)
    assert 20 < feasible < 46


def test_the_flow_finds_the_earliest_optimum_of_any_difference_system():
    rng = np.random.default_rng(6)
    for _ in range(60):
        nodes = int(rng.integers(2, 12))
        value = rng.integers(0, 20, nodes).astype(float)
        edges = [tuple(rng.choice(nodes, 2, replace=False)) for _ in range(2 * nodes)]
        gap = np.array([value[head] - value[tail] - rng.integers(0, 4) for tail, head in edges])
        lower, upper = value - rng.integers(0, 9, nodes), value + rng.integers(0, 9, nodes)
        force, unit = rng.integers(-2, 3, nodes), np.eye(nodes)
        rows = [unit[tail] - unit[head] for tail, head in edges]
        # The vertices are whole numbers, so a slight pull downwards only breaks ties.
        best = linprog(1e-4 - force, rows, -gap, bounds=list(zip(lower, upper, strict=True)), method="highs")
        maximise(build_graph(nodes, edges), gap, lower, upper, force.copy(), value)
        assert value == pytest.approx(best.x, abs=1e-6)


def test_the_seed_of_the_search_does_not_change_its_answer():
    for plan in consistent_plans(20, seed=7):
        network, situation = network_of(plan), opening_situation(plan)
        hints = (0, 1, 2, 300, 1024, 1025)
        assert len({solve_srea(network.timeline, network.envelope, situation, 0.0, h, False)[0] for h in hints}) == 1


def test_a_schedule_succeeds_whenever_the_durations_fall_in_its_intervals():
    rng = np.random.default_rng(8)
    for plan, guide in guided(60, seed=8):
        intervals = [guide.intervals[task.name] for task in plan.tasks]
        inside = [[rng.uniform(low, max(low, high)) for low, high in intervals] for _ in range(5)]
        for durations in [*product(*intervals), *inside]:
            times = dict(guide.schedule)
            for task, seconds in zip(plan.tasks, durations, strict=True):
                times[task.end] = times[task.start] + seconds
            assert not broken(plan, times)
            assert execute(Dispatcher(plan, "srea"), np.array(durations))


def test_a_start_at_the_end_of_its_window_is_as_safe():
    for plan, guide in guided(40, seed=9):
        for event in [event for event in guide.schedule if 0 < guide.windows[event][1] < np.inf]:
            late = Constraint("late", "origin", event, guide.windows[event][1] - 1e-6)
            assert srea(replace(plan, constraints=(*plan.constraints, late))).alpha == guide.alpha


def test_theorem_one_bounds_the_success_rate():
    for plan, guide in guided(40, seed=10):
        assert guide.guarantee <= guide.coverage + 1e-6
        rate = simulate(plan, "srea", runs=200)
        assert rate.success >= guide.coverage - 4 * np.sqrt(guide.coverage * (1 - guide.coverage) / 200) - 0.01


def test_without_numba_the_answers_are_the_same_after_one_warning():
    program = (
        "import sys; sys.modules['numba'] = None\n"
        "from pstn_dispatch import simulate, srea\n"
        "from pstn_dispatch.evaluate.generators.warehouse import warehouse_plan\n"
        "plan = warehouse_plan(2, 5)\n"
        "print(srea(plan).alpha, [simulate(plan, policy, 3).successes for policy in ('drea', 'dc')])"
    )
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    plan = warehouse_plan(2, 5)
    assert result.stdout.strip() == f"{srea(plan).alpha} {[simulate(plan, p, 3).successes for p in ('drea', 'dc')]}"
    assert result.stderr.count("Warning") == 1
