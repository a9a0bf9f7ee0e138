import time
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from support.random_plans import consistent_plans, distances, pick_station

from pstn_dispatch import (
    Constraint,
    Dispatcher,
    Fixed,
    LogNormal,
    Place,
    Plan,
    Rate,
    Task,
    Uniform,
    estimate_success,
    is_consistent,
    simulate,
)
from pstn_dispatch.dispatch.estimate import BackgroundEstimator
from pstn_dispatch.dispatch.execution import draw_durations, draw_reports, feasible_in_hindsight
from pstn_dispatch.evaluate.generators.paper import Setting, paper_plan, paper_settings
from pstn_dispatch.evaluate.generators.warehouse import warehouse_plan
from pstn_dispatch.evaluate.simulation import compare
from pstn_dispatch.evaluate.trials import Trials

TWO_DRIVES = Plan("two", (Task("out", "r", Uniform(0, 10)), Task("back", "r", Uniform(0, 10))), deadline=10)


@pytest.mark.parametrize("successes", [0, 7, 50])
def test_the_interval_is_wilsons(successes):
    expected = stats.binomtest(successes, 50).proportion_ci(method="wilson")
    assert (Rate(successes, 50).low, Rate(successes, 50).high) == pytest.approx(tuple(expected), abs=1e-6)


def test_a_rate_matches_its_closed_form():
    assert simulate(TWO_DRIVES, "early", 2000).success == pytest.approx(0.5, abs=0.04)


def test_results_do_not_depend_on_the_workers():
    plans, policies = [pick_station(), warehouse_plan(2, 5)], ["drea", "lookahead"]
    alone, shared = (compare(Trials(3, jobs), plans, policies, 40, progress=True) for jobs in (1, 2))
    assert alone == shared


def test_constraints_broken_and_the_finish_match_their_closed_forms():
    tasks = tuple(Task(name, name, Uniform(0, 10)) for name in "xyz")
    plan = Plan("three", tasks, (Constraint("soon", "origin", "x.end", max=2),), deadline=5)
    score = compare(Trials(), [plan], ["early"], 2000)[0].scores["early"]
    assert score.rate == simulate(plan, "early", 2000)
    assert score.broken == pytest.approx(0.8 + (1 - 0.5**3), abs=0.05)  # the deadline counts once
    assert score.finish == pytest.approx(7.5, abs=0.15)


def test_progress_is_told_up_to_the_total():
    told = []
    compare(Trials(on_progress=lambda *news: told.append(news)), [warehouse_plan(3)], ["early", "drea"], 30)
    finished = [count for _, count, _ in told]
    assert (told[0], told[-1]) == (("Simulating", 0, 60), ("Simulating", 60, 60))
    assert len(finished) > 3
    assert finished == sorted(set(finished))


def test_stretches_add_up_to_the_blind_duration_and_have_luck_of_their_own():
    plan = Plan("p", (Task("go", "r", LogNormal(90, 27), goal=Place("dock", 0, 0)), Task("lift", "r", Fixed(3))))
    rows = draw_durations(plan, 3000, seed=0)
    reports = [draw_reports(plan, row, seed) for seed, row in enumerate(rows)]
    assert {tuple(each) for each in reports} == {("go.end",)}
    stretches = np.diff([[0, *each["go.end"], row[0]] for each, row in zip(reports, rows, strict=True)])
    assert stretches.min() >= 0
    assert stretches.mean(axis=0) == pytest.approx([9] * 10, abs=0.6)
    assert np.abs(np.corrcoef(stretches.T) - np.eye(10)).max() < 0.08


def test_progress_reports_help_a_short_drive_to_meet_a_long_one():
    dock = Place("dock", 0, 0)
    tasks = (Task("far", "a", LogNormal(90, 27), goal=dock), Task("near", "b", LogNormal(25, 5), goal=dock))
    plan = Plan("dock", tasks, (Constraint("meet", "far.end", "near.end", -15, 15),))
    (found,) = compare(Trials(), [plan], ["srea", "drea"], 150, progress=True)
    assert list(found.with_progress) == ["drea"]
    assert found.with_progress["drea"].rate.low > found.scores["drea"].rate.success


def test_variants_of_a_plan_and_longer_series_share_their_draws():
    plan = pick_station()
    assert np.array_equal(draw_durations(plan, 5, 1), draw_durations(replace(plan, deadline=20), 9, 1)[:5])
    assert not np.array_equal(draw_durations(plan, 5, 1), draw_durations(plan, 5, 2))


def test_hindsight_agrees_with_floyd_warshall():
    for plan in consistent_plans(60, seed=16):
        (durations,) = draw_durations(plan, 1, seed=0)
        known = tuple(replace(task, duration=Fixed(took)) for task, took in zip(plan.tasks, durations, strict=True))
        assert feasible_in_hindsight(plan, durations) == (
            distances(replace(plan, tasks=known)).diagonal().min() > -1e-6
        )


def test_the_estimate_is_conditioned_on_the_run_so_far():
    dispatcher = Dispatcher(TWO_DRIVES)
    dispatcher.step(0)
    dispatcher.step(6)  # now "out" is uniform from 6 to 10, which leaves "back" 2 s on average
    before = dispatcher.progress()
    assert estimate_success(dispatcher, 1000).success == pytest.approx(0.2, abs=0.04)
    assert dispatcher.progress() == before


def test_the_background_estimator_follows_the_run():
    dispatcher, estimator = Dispatcher(TWO_DRIVES), BackgroundEstimator(TWO_DRIVES, "drea")
    try:
        dispatcher.step(0)
        estimator.submit(dispatcher.progress())
        dispatcher.observe("out.end", 1)
        estimator.submit(dispatcher.progress())
        give_up = time.monotonic() + 240
        while not (estimator.latest and (estimator.latest.at, estimator.latest.runs) == (1, 400)):
            assert time.monotonic() < give_up
            time.sleep(0.02)
        assert estimator.latest.success == pytest.approx(0.9, abs=0.05)
    finally:
        estimator.close()


def test_the_papers_generator_follows_its_parameters():
    for setting in list(paper_settings())[::7]:
        plan = paper_plan(setting, seed=1)
        between_agents = [rule for rule in plan.constraints if rule.name.startswith("sync")]
        assert len(plan.events) == 21
        assert [(rule.min, rule.max) for rule in between_agents] == [
            (0, setting.synchronisation * setting.sd)
        ] * setting.interagent
        assert {task.duration.sd for task in plan.tasks} == {setting.sd}
        assert is_consistent(plan)
        assert Setting.from_folder(setting.folder) == setting
        assert plan.constraints == paper_plan(setting, seed=1).constraints != paper_plan(setting, seed=2).constraints


def test_the_tightest_setting_still_yields_plans():
    assert all(is_consistent(paper_plan(Setting(2, 8, 1.0, 1.0), seed)) for seed in range(20))


@pytest.mark.parametrize(("robots", "tasks"), [(1, 1), (2, 3), (7, 13), (50, 10)])
def test_a_warehouse_of_any_size_is_consistent(robots, tasks):
    plan = warehouse_plan(robots, tasks)
    assert (len(plan.robots), len(plan.events)) == (robots, 2 * robots * tasks + 1)
    assert is_consistent(plan)


def test_a_warehouse_is_neither_hopeless_nor_trivial():
    plan = warehouse_plan(6)
    assert simulate(plan, "early", 60).success < 0.3 < simulate(plan, "drea", 60).success < 0.97
