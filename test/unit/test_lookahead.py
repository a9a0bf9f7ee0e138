from pathlib import Path

import numpy as np
import pytest
from scipy import integrate
from support.random_plans import consistent_plans, pick_station

from pstn_dispatch import Constraint, Dispatcher, Normal, Plan, Task, load_plan, simulate
from pstn_dispatch.dispatch.execution import draw_durations, execute
from pstn_dispatch.dispatch.lookahead.preparation import NO_EVENTS, groundwork, prepare
from pstn_dispatch.dispatch.lookahead.proposals import DRAWS_PER_TRIAL
from pstn_dispatch.dispatch.lookahead.sampling import sample
from pstn_dispatch.dispatch.lookahead.scoring import new_score, total_worth
from pstn_dispatch.dispatch.lookahead.strategy import copy_of
from pstn_dispatch.dispatch.lookahead.tuning import tune
from pstn_dispatch.evaluate.generators.paper import Setting, paper_plan
from pstn_dispatch.evaluate.generators.warehouse import warehouse_plan
from pstn_dispatch.evaluate.simulation import pooled
from pstn_dispatch.solve.futures import stratified
from pstn_dispatch.solve.network import network_of
from pstn_dispatch.solve.srea import opening_situation


def times_of(plan, durations, policy="lookahead", **settings):
    dispatcher = Dispatcher(plan, policy, **settings)
    execute(dispatcher, durations, to_the_end=True)
    return dispatcher.times


def test_it_is_near_the_optimum_on_the_running_example():
    plan = pick_station()
    a, b = (task.duration for task in plan.tasks)
    arrivals = a.quantile(np.linspace(0.0005, 0.9995, 1000))

    def success(starts):
        chances = b.cdf(np.minimum(arrivals + 2, 10) - starts) - b.cdf(arrivals - 2 - starts)
        return integrate.trapezoid(np.where(arrivals <= 10, chances, 0), dx=1 / 999)

    # The best policy starts b when a arrives or at a fixed time, whichever is first.
    optimum = max(success(np.minimum(arrivals, wait)) for wait in np.arange(2, 6, 0.02))
    starts = [times_of(plan, np.array([arrival, 1.0]), time_budget=None)["b.start"] for arrival in arrivals]
    assert optimum == pytest.approx(0.688, abs=0.002)
    assert success(np.array(starts)) > optimum - 0.005


def test_it_beats_drea_on_the_papers_kind_of_plan():
    plans = [paper_plan(Setting(3, 4, 3.0, 2.0), seed) for seed in range(12)]
    drea, lookahead = (pooled(simulate(plan, policy, 60) for plan in plans) for policy in ("drea", "lookahead"))
    assert lookahead.success > drea.success + 0.02


def test_it_does_not_squander_a_loose_deadline():
    plan = load_plan(Path(__file__).parents[2] / "config" / "warehouse.yaml")
    draws = draw_durations(plan, 20, seed=0)
    drea, lookahead = (
        np.mean([max(times_of(plan, durations, policy, time_budget=None).values()) for durations in draws])
        for policy in ("drea", "lookahead")
    )
    assert lookahead < 1.1 * drea < plan.deadline


def test_incremental_tuning_agrees_with_a_fresh_evaluation():
    rng = np.random.default_rng(15)
    for plan in [*consistent_plans(10, seed=15), warehouse_plan(4)]:
        ground, strategy = groundwork(plan), copy_of(prepare(plan).strategy)
        futures = sample(network_of(plan).timeline, opening_situation(plan), 0.0, stratified(rng, len(plan.tasks), 64))
        worths = []
        for trials in (0, 500, 0):
            score, draws = new_score(ground.checks, futures, 0.5, ground.haste), rng.random((trials, DRAWS_PER_TRIAL))
            tune(ground.layout, ground.checks, strategy, futures, score, NO_EVENTS, 1.0, 0.0, draws)
            worths.append(total_worth(ground.checks, futures, score))
        before, tuned, again = worths
        assert tuned == pytest.approx(again, abs=1e-3)
        assert tuned >= before - 1e-3


def test_a_seed_and_a_sample_budget_make_it_reproducible():
    durations = 1.3 * draw_durations(warehouse_plan(4), 1, seed=0)[0]  # late enough to be retuned
    runs = [times_of(warehouse_plan(4), durations, seed=seed, time_budget=None, samples=256) for seed in (1, 1, 2)]
    assert runs[0] == runs[1] != runs[2]


def test_with_no_time_it_gives_dreas_answers():
    plan = warehouse_plan(4)
    for durations in draw_durations(plan, 3, seed=0):
        assert times_of(plan, durations, time_budget=0) == times_of(plan, durations, "drea")


def test_a_decision_that_overruns_its_budget_is_dreas():
    plan = warehouse_plan(4)
    durations = 1.3 * draw_durations(plan, 1, seed=0)[0]
    for budget, fell_back in ((1e-12, True), (None, False)):
        dispatcher, levels = Dispatcher(plan, "lookahead", time_budget=budget), []
        execute(dispatcher, durations, to_the_end=True, before_step=lambda d=dispatcher, x=levels: x.append(d.alpha))
        assert dispatcher.done
        assert any(level is not None for level in levels) == fell_back


@pytest.mark.parametrize("sd", [0.01, 0.2])
def test_a_long_wait_is_worth_it_however_little_the_durations_vary(sd):
    tasks = (Task("far", "a", Normal(300, sd)), Task("near", "b", Normal(20, sd)))
    plan = Plan("steady", tasks, (Constraint("meet", "far.end", "near.end", -2, 2),))
    assert simulate(plan, "lookahead", runs=20).successes == 20
