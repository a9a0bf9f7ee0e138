import gc
import math
import weakref
from dataclasses import replace

import numpy as np
import pytest
from support.floor import Floor, handover
from support.random_plans import pick_station

from pstn_dispatch import (
    POLICIES,
    Constraint,
    Dispatcher,
    Fixed,
    InconsistentPlanError,
    InputError,
    Normal,
    Place,
    Plan,
    Task,
    Uniform,
    chance_on_time,
)
from pstn_dispatch.dispatch import interventions
from pstn_dispatch.dispatch.execution import draw_durations, execute
from pstn_dispatch.dispatch.standing import standing_of

SITE = Plan("shift", ())


def errand(*roles, seconds=10):
    return Plan("errand", tuple(Task(f"{role}_goes", role, Fixed(seconds)) for role in roles))


def stream(policy, orders, gap, seed=0, plan=None, **settings):
    floor, rng = Floor(Dispatcher(SITE, policy, **settings), seed), np.random.default_rng(seed)
    for number, time in enumerate(np.cumsum(rng.exponential(gap, orders)).tolist()):
        robots = {"tugger": ["t0", "t1", "t2"], "forklift": f"f{number % 3}"}
        floor.submit_at(time, plan or handover(), f"o{number}", robots=robots)
    return floor


def test_an_order_counts_from_its_submission_and_leaves_when_it_is_done():
    dispatcher = Dispatcher(SITE)
    assert (dispatcher.done, dispatcher.next_step_at()) == (True, math.inf)
    dispatcher.submit(replace(errand("picker"), deadline=12), 100, name="o17", robots={"picker": "amr_3"})
    assert (dispatcher.done, dispatcher.next_step_at()) == (False, 100)
    assert dispatcher.step(100) == ["o17/picker_goes.start"]
    assert dispatcher.outlook()["o17/picker_goes.end"] == (110, 110, 110)
    order = weakref.ref(dispatcher.orders["o17"])
    dispatcher.observe("o17/picker_goes.end", 113)
    outcome = dispatcher.outcomes["o17"]
    assert (outcome.result, outcome.submitted, outcome.finished) == ("late", 100, 113)
    assert [(miss.constraint.name, miss.excess) for miss in outcome.missed] == [("deadline", 1)]
    assert (dispatcher.done, dispatcher.times, dispatcher.step(113)) == (True, {"origin": 0}, [])
    gc.collect()
    assert order() is None


@pytest.mark.parametrize("policy", POLICIES)
def test_every_order_of_an_overloaded_stream_finishes_in_turn(policy):
    floor = stream(policy, 25, gap=15).run()
    assert floor.results().total() == 25
    assert floor.dispatcher.done


@pytest.mark.parametrize("policy", ["drea", "lookahead"])
def test_orders_in_a_busy_stream_do_nearly_as_well_as_alone(policy):
    plan = handover(deadline=None)
    alone, busy, early = (
        stream(p, 120, gap, plan=plan).run() for p, gap in ((policy, 1e4), (policy, 55), ("early", 55))
    )
    assert busy.results()["on_time"] >= alone.results()["on_time"] - 10 > 2 * early.results()["on_time"]


@pytest.mark.parametrize("policy", ["drea", "lookahead"])
def test_a_robot_waits_for_a_partner_that_is_busy_with_an_earlier_order(policy):
    floor = Floor(Dispatcher(SITE, policy), seconds=lambda task: float(task.duration.quantile(0.5)))
    floor.submit_at(0, errand("forklift", seconds=200), "first")
    floor.submit_at(0, handover(deadline=None), "second")
    floor.run()
    assert floor.results() == {"on_time": 2}
    assert floor.times["second/come.start"] < 215


@pytest.mark.parametrize("policy", ["drea", "lookahead"])
def test_a_hopeless_part_costs_the_others_nothing(policy):
    def copy(number, window):
        tasks = [Task(f"{t.name}{number}", f"{t.robot}{number}", t.duration) for t in pick_station().tasks]
        return tasks, Constraint(f"meet{number}", f"a{number}.end", f"b{number}.end", -window, window)

    def times(*copies):
        plan = Plan("copies", tuple(t for tasks, _ in copies for t in tasks), tuple(c for _, c in copies), deadline=10)
        dispatcher = Dispatcher(plan, policy, time_budget=None)
        execute(dispatcher, np.array([6.5, 2.0] * len(copies)), to_the_end=True)
        return dispatcher.times

    assert times(copy(0, 2), copy(1, 0.01))["b0.start"] == pytest.approx(times(copy(0, 2))["b0.start"])


def test_lookahead_keeps_what_it_can_of_a_connected_plan_that_cannot_succeed():
    hopeless = Constraint("hopeless", "a.end", "c.end", -0.001, 0.001)
    base = pick_station()
    plan = replace(
        base, tasks=(*base.tasks, Task("c", "third", Normal(6, 2))), constraints=(*base.constraints, hopeless)
    )
    met = 0
    for durations in draw_durations(plan, 200, seed=0):
        dispatcher = Dispatcher(plan, "lookahead", time_budget=None)
        execute(dispatcher, durations, to_the_end=True)
        met += abs(dispatcher.times["a.end"] - dispatcher.times["b.end"]) <= 2
    assert met > 0.6 * 200


def test_the_candidate_that_is_free_soonest_is_taken_and_each_role_gets_its_own():
    dispatcher = Dispatcher(SITE)
    dispatcher.submit(errand("slow", seconds=50), 0, "a")
    dispatcher.submit(errand("quick", seconds=20), 0, "b")
    dispatcher.step(0)
    dispatcher.submit(errand("x"), 1, "c", {"x": ["slow", "quick"]})
    dispatcher.submit(errand("x", "y"), 1, "d", {"x": ["idle", "slow"], "y": "idle"})
    assert dispatcher.orders["c"].robots == {"x": "quick"}
    assert dispatcher.orders["d"].robots == {"x": "slow", "y": "idle"}


def test_priority_passes_only_orders_that_have_not_begun():
    floor = Floor(Dispatcher(SITE))
    floor.submit_at(0, errand("r"), "running")
    floor.submit_at(1, errand("r", "other"), "begun")
    floor.submit_at(2, errand("r"), "waiting")
    floor.submit_at(3, errand("r"), "urgent", priority=5)
    floor.submit_at(4, errand("r"), "less_urgent", priority=1)
    assert list(floor.run().dispatcher.outcomes) == ["running", "begun", "urgent", "less_urgent", "waiting"]


def test_the_same_submission_again_is_the_same_order_and_refusals_change_nothing():
    dispatcher = Dispatcher(SITE)
    assert dispatcher.submit(errand("r"), 0, "o") == dispatcher.submit(errand("r"), 0, "o") == "o"
    before = dispatcher.progress()
    refused = {
        "another plan": (errand("r", seconds=11), "o", None),
        "cannot name": (errand("r"), "a/b", None),
        "no role 'q'": (errand("r"), "p", {"q": "amr"}),
        "no robot is named": (errand("r"), "p", {"r": []}),
        "needed for another role": (errand("r", "s"), "p", {"r": "amr", "s": "amr"}),
        "1,200 events": (errand(*map(str, range(600))), "p", None),
        "0 events": (SITE, "p", None),
    }
    for complaint, (plan, name, robots) in refused.items():
        with pytest.raises(InputError, match=complaint):
            dispatcher.submit(plan, 5, name, robots)
    with pytest.raises(InconsistentPlanError, match=r"mine\.yaml"):
        dispatcher.submit(replace(errand("r"), deadline=1, path="mine.yaml"), 5, "p")
    assert dispatcher.progress() == before
    Floor(dispatcher).run()
    assert (dispatcher.submit(errand("r"), 50, "o"), dispatcher.done) == ("o", True)


def test_plans_that_differ_only_in_goals_and_due_times_share_their_preparation():
    dispatcher = Dispatcher(SITE, "lookahead")
    for number in range(2):
        dispatcher.submit(handover(goal=Place("bay", number, 0)), 0, f"o{number}", due=500 + number)
    first, second = dispatcher.orders["o0"], dispatcher.orders["o1"]
    assert first.parts[0].plan is second.parts[0].plan
    assert second.plan.task_named["store"].goal.x == 1


@pytest.mark.parametrize("policy", POLICIES)
def test_an_order_that_cannot_meet_its_due_time_is_accepted_and_late(policy):
    floor = Floor(Dispatcher(SITE, policy))
    floor.dispatcher.submit(errand("r"), 100, "hopeless", due=95)
    floor.dispatcher.submit(replace(errand("s"), deadline=1), 100, "eased", due=200)
    assert [chance_on_time(floor.dispatcher, name).success for name in ("hopeless", "eased")] == [0, 1]
    assert floor.run().results() == {"late": 1, "on_time": 1}
    assert floor.dispatcher.outcomes["hopeless"].missed[0].excess == pytest.approx(15)


def test_a_task_that_starts_at_the_origin_still_waits_for_its_robot():
    chained = Plan("chained", (Task("one", "r", Fixed(5), "origin"), Task("two", "r", Fixed(5), "one.end")))
    floor = Floor(Dispatcher(SITE))
    floor.submit_at(0, chained, "a")
    floor.submit_at(1, chained, "b")
    assert floor.run().times["b/one.start"] == 10


def test_a_cancelled_order_keeps_its_robot_until_the_task_underway_is_over():
    dispatcher = Dispatcher(SITE, "early")
    dispatcher.submit(handover(), 0, "a")
    dispatcher.submit(errand("tugger"), 0, "b")
    dispatcher.submit(errand("tugger"), 0, "c")
    dispatcher.step(0)
    assert dispatcher.cancel("b", 1) == []
    assert sorted(dispatcher.cancel("a", 1)) == ["a/come.end", "a/fetch.end"]
    assert dispatcher.step(1) == []
    dispatcher.observe("a/fetch.end", 2)
    assert dispatcher.step(2) == ["c/tugger_goes.start"]
    dispatcher.abandon("a/come.end")
    assert [outcome.result for outcome in dispatcher.outcomes.values()] == ["cancelled", "cancelled"]
    assert dispatcher.cancel("a", 3) == []


def test_an_absent_robot_holds_up_only_the_orders_that_need_it():
    floor = Floor(Dispatcher(SITE))
    interventions.set_absent(floor.dispatcher, "gone", True)
    floor.submit_at(0, errand("gone", "shared"), "needs_it")
    floor.submit_at(1, errand("shared", "other"), "does_not")
    assert list(floor.run(until=500).dispatcher.outcomes) == ["does_not"]
    assert "'gone' is absent" in standing_of(floor.dispatcher, "shared").waits_for
    interventions.set_absent(floor.dispatcher, "gone", False)
    assert floor.run().results() == {"on_time": 2}


def test_a_stalled_order_frees_the_robots_that_have_not_begun_it_and_can_be_reassigned():
    dispatcher = Dispatcher(SITE)
    dispatcher.submit(handover(deadline=None), 0, "a")
    dispatcher.submit(errand("forklift"), 0, "b")
    assert dispatcher.step(0) == ["a/fetch.start"]
    with pytest.raises(ValueError, match="may still be doing"):
        interventions.reassign(dispatcher, "tugger", "spare")
    interventions.stall(dispatcher, "a/fetch.end")
    assert dispatcher.step(5) == ["b/forklift_goes.start"]
    assert standing_of(dispatcher, "tugger")[:2] == ("a/fetch", "a person")
    with pytest.raises(ValueError, match="work of its own"):
        interventions.reassign(dispatcher, "tugger", "forklift")
    assert interventions.reassign(dispatcher, "tugger", "spare") == [("a", "tugger", "spare")]
    assert interventions.may_retry(dispatcher, "a/fetch.end")
    dispatcher.retry("a/fetch.end", 6)
    dispatcher.observe("b/forklift_goes.end", 15)
    dispatcher.observe("a/fetch.end", 30)
    assert dispatcher.step(30) == ["a/bring.start"]
    assert standing_of(dispatcher, "spare").task == "a/bring"


def test_a_withdrawn_robots_orders_move_to_their_other_candidates_unless_begun():
    dispatcher = Dispatcher(SITE)
    dispatcher.submit(errand("spare", seconds=99), 0, "busy")
    for name in ("begun", "moves"):
        dispatcher.submit(errand("r"), 0, name, {"r": ["old", "spare"]})
    dispatcher.submit(errand("old"), 0, "stays")
    dispatcher.step(0)
    interventions.set_withdrawn(dispatcher, "old", True)
    assert interventions.move_to_other_candidates(dispatcher, "old") == [("moves", "r", "spare")]
    dispatcher.observe("begun/r_goes.end", 10)
    assert dispatcher.step(10) == []
    interventions.set_withdrawn(dispatcher, "old", False)
    assert dispatcher.step(11) == ["stays/old_goes.start"]


@pytest.mark.parametrize("seed", range(12))
def test_no_mix_of_priorities_absences_and_cancellations_jams_the_queues(seed):
    rng, floor = np.random.default_rng(seed), Floor(Dispatcher(SITE, POLICIES[seed % 6]), seed)
    dispatcher, robots = floor.dispatcher, [f"r{number}" for number in range(4)]
    for number in range(20):
        time, (tugger, forklift) = rng.uniform(0, 600), rng.choice(robots, 2, replace=False).tolist()
        terms = {"robots": {"tugger": tugger, "forklift": forklift}, "priority": int(rng.integers(3))}
        floor.submit_at(time, handover(), f"o{number}", **terms)
        if number % 5 == 0:
            floor.at(time + rng.uniform(0, 200), lambda now, name=f"o{number}": dispatcher.cancel(name, now))
        if number % 3 == 0:
            for delay, absent in ((5, True), (rng.uniform(10, 200), False)):
                floor.at(time + delay, lambda _, r=tugger, a=absent: interventions.set_absent(dispatcher, r, a))
    assert floor.run().results().total() == 20


def test_a_fork_of_a_shift_goes_on_like_the_original():
    original = stream("early", 6, gap=5).run(until=60).dispatcher
    twin = original.fork(original.progress())
    assert twin.progress() == original.progress()
    for dispatcher in (original, twin):
        for end in dispatcher.progress().underway:
            dispatcher.observe(end, 70)
    assert sorted(twin.step(70)) == sorted(original.step(70)) != []


def test_the_chance_of_a_queued_order_is_the_closed_forms():
    dispatcher, job = Dispatcher(SITE), Plan("job", (Task("work", "r", Uniform(0, 10)),), deadline=10)
    for name in "abc":
        dispatcher.submit(job, 0, name)
    chances = [chance_on_time(dispatcher, name).success for name in "cba"]
    assert chances == pytest.approx([1 / 6, 1 / 2, 1], abs=0.05)  # of a sum of n uniforms: 1 / n!


def test_late_news_of_a_success_may_lie_before_the_retry():
    dispatcher = Dispatcher(handover(), learn=True)
    dispatcher.step(0)
    dispatcher.retry("fetch.end", 50)
    dispatcher.observe("fetch.end", 30)
    assert (dispatcher.times["fetch.end"], "bring.start" in dispatcher.step(50)) == (30, True)
    assert not list(dispatcher.workload.routes)
