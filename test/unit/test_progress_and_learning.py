import math

import numpy as np
import pytest
from support.floor import Floor, handover

from pstn_dispatch import POLICIES, Constraint, Dispatcher, Fixed, LogNormal, Plan, Task, Triangular
from pstn_dispatch.dispatch.drives import Drive
from pstn_dispatch.dispatch.routes import Route
from pstn_dispatch.dispatch.standing import standing_of

LONG = LogNormal(100, 30)
MEETING = Plan(
    "meeting",
    (Task("far", "a", LONG), Task("near", "b", LogNormal(20, 2)), Task("after", "b", Fixed(1))),
    (Constraint("meet", "far.end", "near.end", -12, 12), Constraint("then", "far.end", "after.start", 0)),
)


def test_the_time_left_is_that_of_the_stretches_left():
    drive = Drive(0.0, LONG)
    assert drive.report(0.75, 75.0)
    left = drive.time_left(75.0)
    assert (left.mean, left.sd) == pytest.approx((25, 30 * math.sqrt(0.25)), rel=0.02)


def test_silence_is_first_a_slow_stretch_and_then_lost_reports():
    drive = Drive(0.0, LONG)
    drive.report(0.1, 10.0)
    assert drive.time_left(25.0).mean > 85
    assert drive.time_left(100.0).mean < 50


def test_silence_means_a_slow_robot_if_it_reports_at_milestones_and_lost_reports_if_by_the_clock():
    milestones, clock = Drive(0.0, LONG), Drive(0.0, LONG)
    for share, time in ((0.1, 7), (0.2, 22), (0.3, 30)):
        milestones.report(share, time)
    for share, time in ((0.07, 10), (0.22, 20), (0.3, 30)):
        clock.report(share, time)
    assert milestones.time_left(70.0).mean > 70
    assert clock.time_left(70.0).mean < 40


@pytest.mark.parametrize("policy", ["drea", "lookahead"])
@pytest.mark.parametrize("seconds", [65, 100, 150])
def test_the_partner_is_sent_when_the_other_is_near_and_not_by_the_clock(policy, seconds):
    def lasts(task):
        return {"far": seconds, "near": 20, "after": 1}[task.name]

    blind, told = (Floor(Dispatcher(MEETING, policy), seconds=lasts, reports=count).run() for count in (0, 9))
    assert not told.dispatcher.failed
    assert blind.dispatcher.failed or seconds == 100


@pytest.mark.parametrize("policy", POLICIES)
def test_no_report_breaks_an_ordering_or_stops_a_run(policy):
    rng = np.random.default_rng(0)
    for seed in range(5):
        floor = Floor(Dispatcher(MEETING, policy), seed)
        for time in rng.uniform(0, 200, 60).tolist():
            event = str(rng.choice(["far.end", "near.end", "after.start", "nonsense"]))
            share = float(rng.choice([rng.random(), 0, 1, -1, 7, math.nan, math.inf]))
            when = float(rng.choice([time, time - 50, -1, time + 1e9, math.nan]))
            floor.at(time, lambda _, f=floor, report=(event, share, when): f.dispatcher.observe_progress(*report))
        assert floor.run().dispatcher.done
        assert floor.times["far.end"] <= floor.times["after.start"] < 1000


def test_a_robot_that_stands_still_is_expected_later_and_is_named():
    dispatcher = Dispatcher(MEETING)
    dispatcher.step(0)
    for time, share in [(t, t / 100) for t in range(1, 31)] + [(t, 0.3) for t in range(31, 121)]:
        dispatcher.observe_progress("far.end", share, time)
        assert dispatcher.step(time) == []
    assert dispatcher.outlook()["far.end"].planned > 185
    assert standing_of(dispatcher, "a")[3:] == (0.3, 30)


def test_a_flood_of_reports_shares_few_decisions():
    dispatcher, decisions = Dispatcher(MEETING, "lookahead", period=4), 0
    dispatcher.step(0)
    for time in np.arange(1, 11, 0.001).tolist():
        dispatcher.observe_progress("far.end", time / 100, time)
        if dispatcher.next_decision_at() <= time:
            decisions += 1
            dispatcher.step(time)
    assert 5 <= decisions <= 11


def test_a_route_starts_as_planned_finds_the_truth_and_follows_drift():
    rng, route = np.random.default_rng(0), Route("aisle", LogNormal(30, 9))
    assert route.learnt is route.planned
    for true, off_plan in ((LogNormal(30, 9), False), (LogNormal(45, 6), True), (LogNormal(20, 8), True)):
        route.add(true.sample(rng, 300))
        assert route.learnt.mean == pytest.approx(true.mean, rel=0.07)
        assert route.learnt.sd == pytest.approx(true.sd, rel=0.25)
        assert route.off_plan == off_plan


@pytest.mark.parametrize("planned", [LogNormal(30, 9), Triangular(8, 10, 25), Fixed(10)])
def test_a_plan_that_is_right_is_mostly_left_as_it_is(planned):
    rng, route, kept = np.random.default_rng(0), Route("aisle", planned), []
    for seconds in planned.sample(rng, 1000):
        route.add([seconds])
        kept.append(route.learnt is planned)
    assert np.mean(kept) > 0.8


@pytest.mark.parametrize("before", [0, 3, 50])
def test_one_robot_that_was_stuck_for_an_hour_does_not_throw_a_route(before):
    route = Route("aisle", LogNormal(30, 6))
    route.add([*route.planned.sample(np.random.default_rng(0), before), 3600])
    assert route.learnt.mean < 36
    assert not route.off_plan


def test_a_fixed_duration_is_learnt_too():
    route = Route("lift", Fixed(10))
    route.add([20.0] * 60)
    assert route.learnt.quantile(0.5) == pytest.approx(20, rel=0.05)


def test_failed_and_skipped_attempts_are_no_samples():
    dispatcher = Dispatcher(handover(), "early", learn=True)
    dispatcher.step(0)
    dispatcher.retry("fetch.end", 500)
    dispatcher.observe("fetch.end", 530)
    dispatcher.observe("come.end", 530, typical=False)
    dispatcher.step(530)
    dispatcher.abandon("bring.end")
    assert [(route.name, list(route.samples)) for route in dispatcher.workload.routes] == [("aisle", [30])]


@pytest.mark.parametrize("policy", ["drea", "lookahead"])
def test_learning_mends_a_wrong_plan(policy):
    def on_time(learn):
        floor = Floor(Dispatcher(Plan("shift", ()), policy, learn=learn))
        floor.seconds = lambda task: float(task.duration.sample(floor.rng)) * (0.5 if task.name == "bring" else 1)
        for number in range(60):
            floor.submit_at(1000 * number, handover(), f"o{number}")
        assert [route.name for route in floor.run().dispatcher.workload.routes if route.off_plan] == ["crossing"]
        return floor.results()["on_time"]

    assert on_time(True) > on_time(False) + 30
