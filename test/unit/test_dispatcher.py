import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from support.random_plans import broken, consistent_plans, pick_station

from pstn_dispatch import POLICIES, Constraint, Dispatcher, Fixed, MinimalNetwork, Normal, Plan, Task, Uniform, simulate
from pstn_dispatch.dispatch.execution import draw_durations, execute, feasible_in_hindsight


def relay():
    tasks = (
        Task("first", "a", Normal(5, 1)),
        Task("second", "a", Normal(5, 1)),
        Task("handed", "b", Normal(3, 1)),
        Task("alone", "c", Normal(3, 1)),
    )
    constraints = (
        Constraint("gap", "first.end", "handed.start", 2),
        Constraint("quick", "origin", "first.end", max=9),
    )
    return Plan("relay", tasks, constraints)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("stretch", [0.5, 1, 3])
def test_every_run_finishes_in_order_and_reports_the_truth(policy, stretch):
    for plan in consistent_plans(12 if policy == "lookahead" else 80, seed=13):
        if any(MinimalNetwork(plan).bounds(task.start, task.end)[1] == 0 for task in plan.tasks):
            continue  # its orderings form a loop through a task, so one of them has to give
        for durations in stretch * draw_durations(plan, 4, seed=0):
            dispatcher = Dispatcher(plan, policy)
            succeeded = execute(dispatcher, durations, to_the_end=True)
            times = dispatcher.times
            assert list(times.values()) == sorted(times.values())
            assert set(times) == set(plan.events)
            assert {violation.constraint.name for violation in dispatcher.violations} == broken(plan, times)
            assert succeeded == (not broken(plan, times))
            assert feasible_in_hindsight(plan, durations) or not succeeded
            for rule in plan.requirements:
                if rule.min >= 0 and rule.target not in plan.task_ending_at and rule.target != plan.origin:
                    assert times[rule.target] - times[rule.source] >= rule.min - 1e-6


def test_failed_is_never_a_false_alarm():
    for plan in consistent_plans(80, seed=14):
        for durations in draw_durations(plan, 4, seed=0):
            assert execute(Dispatcher(plan), durations) == execute(Dispatcher(plan), durations, to_the_end=True)


@pytest.mark.parametrize(("policy", "expected"), [("early", 0.186), ("srea", 0.635), ("drea", 0.68)])
def test_success_on_the_running_example(policy, expected):
    assert simulate(pick_station(), policy, runs=2500).success == pytest.approx(expected, abs=0.03)


def test_drea_starts_the_second_robot_when_the_first_arrives_early():
    dispatcher = Dispatcher(pick_station())
    assert dispatcher.step(0) == ["a.start"]
    assert dispatcher.next_step_at() == dispatcher.period
    dispatcher.observe("a.end", 2.0)
    assert dispatcher.step(2.0) == ["b.start"]
    dispatcher.observe("b.end", 3.5)
    assert (dispatcher.done, dispatcher.failed, dispatcher.next_step_at()) == (True, False, math.inf)


def test_the_timer_conditions_the_guide_on_the_time_elapsed():
    dispatcher = Dispatcher(pick_station(), period=3)
    dispatcher.step(0)
    at_first = dispatcher.outlook()["b.start"].planned
    assert dispatcher.step(3) == []
    assert dispatcher.outlook()["b.start"].planned > at_first + 0.05


def test_a_lost_constraint_is_reported_before_the_task_ends_and_the_rest_is_kept():
    dispatcher = Dispatcher(relay())
    dispatcher.step(0)
    dispatcher.observe("alone.end", 3)
    assert dispatcher.step(10) == []
    assert dispatcher.failed
    assert str(*dispatcher.violations) == "quick: first.end will come at least 1 s too late (at most 9 s after origin)"
    dispatcher.observe("first.end", 1e6)
    assert dispatcher.step(1e6) == ["second.start"]
    assert dispatcher.step(1e6 + 2) == ["handed.start"]


def test_a_miss_within_the_tolerance_is_no_failure():
    for tolerance, failed in ((0.1, False), (0.01, True)):
        dispatcher = Dispatcher(relay(), tolerance=tolerance)
        dispatcher.step(0)
        dispatcher.observe("first.end", 9.05)
        assert dispatcher.failed == failed


def test_late_news_counts_at_its_time_but_starts_nothing_in_the_past():
    dispatcher = Dispatcher(relay())
    dispatcher.step(0)
    dispatcher.step(12)
    dispatcher.observe("first.end", 5)
    assert set(dispatcher.step(11)) == {"second.start", "handed.start"}
    assert (dispatcher.times["handed.start"], dispatcher.failed) == (12, False)


@pytest.mark.parametrize("policy", POLICIES)
def test_abandoning_a_task_gives_up_only_what_follows_it(policy):
    dispatcher = Dispatcher(relay(), policy)
    dispatcher.step(0)
    assert set(dispatcher.abandon("first.end")) == {"second.start", "second.end", "handed.start", "handed.end"}
    execute(dispatcher, np.full(4, 3.0), to_the_end=True)
    assert (dispatcher.done, dispatcher.failed) == (True, True)
    assert set(dispatcher.times) == {"origin", "first.start", "alone.start", "alone.end"}


def test_no_robot_sets_off_to_meet_one_that_will_never_come():
    waiting, on_its_way = Dispatcher(pick_station()), Dispatcher(pick_station(), "early")
    waiting.step(0)
    on_its_way.step(0)
    assert set(waiting.abandon("a.end")) == {"b.start", "b.end"}
    assert on_its_way.abandon("a.end") == []
    assert (waiting.done, on_its_way.done) == (True, False)


def test_a_retry_starts_the_duration_over():
    dispatcher = Dispatcher(replace(pick_station(), deadline=None))
    dispatcher.step(0)
    dispatcher.retry("a.end", 3)
    assert dispatcher.outlook()["b.start"].planned == pytest.approx(3 + 3.97, abs=0.01)


def test_replay_and_fork_go_on_like_the_original():
    original, replayed = Dispatcher(relay()), Dispatcher(relay())
    for event in original.step(0):
        replayed.replay(event, 0)
    dispatchers = (original, replayed, original.fork(original.progress()))
    assert all(execute(dispatcher, np.array([5.0, 4, 3, 2])) for dispatcher in dispatchers)
    assert dispatchers[0].times == dispatchers[1].times == dispatchers[2].times


def test_a_task_of_no_duration_is_still_awaited():
    plan = Plan("instant", (Task("blink", "r", Fixed(0)), Task("go", "r", Uniform(1, 2))))
    dispatcher = Dispatcher(plan)
    assert dispatcher.step(0) == ["blink.start"]
    dispatcher.observe("blink.end", 0.25)
    assert dispatcher.step(0.25) == ["go.start"]
    assert not dispatcher.failed


def test_impossible_calls_change_nothing():
    dispatcher = Dispatcher(relay())
    dispatcher.step(0)
    before = dispatcher.progress()
    for event, time in (("second.end", 1), ("first.start", 1), ("nonsense", 1), ("first.end", math.nan)):
        with pytest.raises(ValueError, match=r"underway|finite"):
            dispatcher.observe(event, time)
    assert dispatcher.progress() == before
    with pytest.raises(ValueError, match="choose one of"):
        Dispatcher(relay(), "fastest")


def test_no_kernel_is_compiled_or_loaded_after_the_origin():
    program = """
import gc, numba
from pstn_dispatch import POLICIES, Dispatcher
from pstn_dispatch.dispatch.execution import draw_durations, execute
from pstn_dispatch.evaluate.generators.warehouse import warehouse_plan

def versions():
    return sum(len(o.signatures) for o in gc.get_objects() if isinstance(o, numba.core.dispatcher.Dispatcher))

plan = warehouse_plan(2, 5)
for policy in POLICIES:
    dispatcher = Dispatcher(plan, policy)
    before = versions()
    dispatcher.fork(dispatcher.progress()).outlook()
    execute(dispatcher, 3 * draw_durations(plan, 1, 0)[0], to_the_end=True, before_step=dispatcher.outlook)
    print(before > 0 and versions() == before)
"""
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert result.stdout.split() == ["True"] * len(POLICIES)
