from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support.floor import Floor, handover

from pstn_dispatch import (
    POLICIES,
    Constraint,
    Dispatcher,
    Fixed,
    InconsistentPlanError,
    InputError,
    LogNormal,
    Plan,
    Station,
    Task,
    Triangular,
    Uniform,
    is_consistent,
)
from pstn_dispatch.dispatch import interventions
from pstn_dispatch.dispatch.admission import require_dispatchable
from pstn_dispatch.dispatch.standing import standing_of

SITE = Plan("shift", ())


def plan_of(*tasks, constraints=(), deadline=None, **capacities):
    stations = {name: Station(name, capacities.get(name, 1)) for task in tasks for name in task.uses}
    return Plan("stations", tasks, tuple(constraints), deadline=deadline, stations=stations)


def visit(name, seconds, uses=""):
    """The robot is the name's first letter, and each letter of `uses` is a station."""
    return Task(name, name[0], Fixed(seconds), uses=tuple(uses))


def random_plan(rng, robots, tasks):
    """Short, with many kept stations, orderings between robots and some simultaneous starts."""
    made = [
        Task(f"{robot}{n}", robot, Uniform(1, 9), uses=tuple(s for s in "XYZ" if rng.random() < 0.5))
        for robot in robots
        for n in range(rng.integers(1, tasks + 1))
    ]
    constraints = []
    for number in range(rng.integers(4)):
        first, second = (made[index] for index in rng.integers(len(made), size=2))
        kind = rng.integers(4)
        if first.robot != second.robot and kind == 0:
            constraints.append(Constraint(f"c{number}", first.start, second.start, 0, 0))
        elif first.robot != second.robot and kind == 1:
            constraints.append(Constraint(f"c{number}", first.end, second.end, -8, 8))
        elif first.robot != second.robot:
            constraints.append(Constraint(f"c{number}", first.end, second.start, 0))
    return plan_of(*made, constraints=constraints, X=1, Y=1, Z=2)


def can_be_finished(plan):
    """Tries every sequence of sets of simultaneous starts, and of ends."""
    orderings = [(c.source, c.target) for c in plan.requirements if c.min >= 0]
    orderings += [(c.target, c.source) for c in plan.requirements if c.max <= 0]
    orderings += [(task.start, task.end) for task in plan.tasks]

    def fits(done):
        inside = {name: set() for name in plan.stations}
        for robot, tasks in plan.robots.items():
            for task, following in zip(tasks, (*tasks[1:], None), strict=True):
                for station in task.uses if task.start in done else ():
                    kept = following and station in following.uses and following.start not in done
                    inside[station].update([robot] if task.end not in done or kept else [])
        return all(len(robots) <= plan.stations[name].capacity for name, robots in inside.items())

    @cache
    def search(done):
        starts = [next((t.start for t in tasks if t.start not in done), None) for tasks in plan.robots.values()]
        moves = [{task.end} for task in plan.tasks if task.end not in done]
        moves += [{s for bit, s in enumerate(starts) if s and mask >> bit & 1} for mask in range(2 ** len(starts))]
        states = [done | move for move in moves if move]
        legal = (s for s in states if fits(s) and all(a in s for a, b in orderings if b in s))
        return len(done) == 2 * len(plan.tasks) or any(map(search, legal))

    return search(frozenset())


def is_accepted(plan):
    try:
        require_dispatchable(plan)
    except InconsistentPlanError:
        return False
    return True


@cache
def passable_plans():
    rng = np.random.default_rng(2)
    return list(filter(is_accepted, (random_plan(rng, "abc", 3) for _ in range(40))))


def test_the_refusals_are_those_of_an_exhaustive_search():
    rng = np.random.default_rng(1)
    plans = list(filter(is_consistent, (random_plan(rng, "abc", 3) for _ in range(500))))
    verdicts = [(is_accepted(plan), can_be_finished(plan)) for plan in plans]
    assert [plan for plan, (ours, true) in zip(plans, verdicts, strict=True) if ours != true] == []
    assert 30 < verdicts.count((False, False)) < len(plans) / 2


def test_a_plan_that_must_deadlock_is_refused_with_its_circle():
    needs = [Constraint("one", "a1.end", "b1.start", 0), Constraint("two", "b1.end", "a2.start", 0)]
    with pytest.raises(InconsistentPlanError, match="b1 waits for L, which a keeps until a2") as refusal:
        Dispatcher(plan_of(visit("a1", 1, "L"), visit("a2", 1, "L"), visit("b1", 1, "L"), constraints=needs))
    assert set(refusal.value.cycle) == {"a2", "b1"}


@pytest.mark.parametrize("policy", POLICIES)
def test_no_station_is_overfull_and_no_run_sticks(policy):
    for seed, plan in enumerate(passable_plans()):
        floor = Floor(Dispatcher(plan, policy), seed).run()
        assert floor.dispatcher.done
        assert len(floor.started) == len(plan.tasks)
        assert max(floor.times.values()) < 2 * 9 * len(plan.tasks)


@pytest.mark.parametrize("policy", ["early", "drea", "lookahead"])
@pytest.mark.parametrize("seed", range(4))
def test_nor_does_a_shift_with_priorities_cancellations_and_absences(policy, seed):
    rng, floor = np.random.default_rng(seed), Floor(Dispatcher(SITE, policy), seed)
    dispatcher = floor.dispatcher
    for number in range(16):
        time, robots = rng.uniform(0, 100), rng.choice(list("uvwxyz"), 3, replace=False).tolist()
        terms = {"robots": dict(zip("abc", robots, strict=True)), "priority": int(rng.integers(2))}
        floor.submit_at(time, passable_plans()[rng.integers(12)], f"o{number}", **terms)
        if number % 5 == 0:
            floor.at(time + 8, lambda now, name=f"o{number}": dispatcher.cancel(name, now))
        if number % 4 == 0:
            for delay, absent in ((3, True), (40, False)):
                floor.at(time + delay, lambda _, r=robots[0], a=absent: interventions.set_absent(dispatcher, r, a))

    def clear_the_stations(_):
        for station in dispatcher.workload.occupancy.capacity:
            out = interventions.release(dispatcher, station, dispatcher.workload.occupancy.stranded(station))
            floor.inside[station] -= set(out)

    for time in range(50, 2000, 50):
        floor.at(time, clear_the_stations)
    assert floor.run(until=5000).results().total() == 16


def test_early_serves_in_order_of_arrival_and_a_robot_keeps_its_station_between_tasks():
    first = visit("a1", 10, "L"), visit("a2", 10, "L")
    plan = plan_of(*first, visit("b1", 6), visit("b2", 1, "L"), visit("c1", 3), visit("c2", 9, "L"))
    times = Floor(Dispatcher(plan, "early")).run().times
    assert [times[f"{task}.start"] for task in ("a2", "c2", "b2")] == [10, 20, 29]


def test_lookahead_leaves_a_station_free_for_a_robot_with_far_to_go():
    plan = plan_of(visit("a1", 20, "L"), visit("b1", 2), visit("b2", 2, "L"), visit("b3", 50))
    early, lookahead = (max(Floor(Dispatcher(plan, p)).run().times.values()) for p in ("early", "lookahead"))
    assert (early, lookahead) == (72, 54)


def test_lookahead_gives_the_turn_that_keeps_most_orders_on_time():
    floor = Floor(Dispatcher(SITE, "lookahead"))
    floor.submit_at(0, plan_of(visit("a1", 10, "L")), "inside")
    floor.submit_at(1, plan_of(visit("b1", 10, "L"), deadline=12), "lost")
    floor.submit_at(2, plan_of(visit("c1", 30, "L"), deadline=40), "savable")
    assert floor.run().dispatcher.outcomes["savable"].result == "on_time"


def test_lookahead_finishes_job_shops_sooner_than_early():
    rng, ends = np.random.default_rng(0), {"early": 0, "lookahead": 0}
    for seed in range(4):
        tasks = [
            Task(f"{robot}{station}", robot, Triangular(0.8 * mode, mode, 1.5 * mode), uses=(str(station),))
            for robot in "abcdef"
            for station, mode in zip(rng.permutation(list("UVWXYZ")), rng.uniform(5, 99, 6), strict=True)
        ]
        for policy in ends:
            ends[policy] += max(Floor(Dispatcher(plan_of(*tasks), policy), seed).run().times.values())
    assert ends["lookahead"] < 0.97 * ends["early"]


@pytest.mark.parametrize("policy", ["drea", "lookahead"])
def test_a_rendezvous_is_timed_for_the_queue_on_the_way(policy):
    lift, slow = Task("lift", "a", LogNormal(10, 1), uses=("L",)), Task("slow", "b", LogNormal(60, 3))
    floor = Floor(Dispatcher(SITE, policy), seconds=lambda task: float(task.duration.quantile(0.5)))
    floor.submit_at(0, plan_of(visit("c1", 200, "L")), "in_the_lift")
    floor.submit_at(1, plan_of(lift, slow, constraints=[Constraint("meet", "lift.end", "slow.end", -10, 10)]), "pair")
    assert floor.run().dispatcher.outcomes["pair"].result == "on_time"


@pytest.mark.parametrize("policy", ["early", "drea", "lookahead"])
@pytest.mark.parametrize("uses", ["X", "XY"])
def test_no_robot_starves_in_a_stream_of_more_urgent_orders(policy, uses):
    floor = Floor(Dispatcher(SITE, policy))
    for number in range(120):
        urgent = plan_of(visit("r1", 10, "XY"[number % 2]), deadline=60)
        floor.submit_at(4.5 * number, urgent, f"o{number}", robots={"r": f"r{number % 4}"}, priority=3)
    floor.submit_at(20, plan_of(visit("a1", 10, uses)), "patient")
    assert floor.run(until=200).times["patient/a1.start"] < 120


@pytest.mark.parametrize("policy", POLICIES)
def test_a_robot_that_fails_in_a_station_occupies_it_until_it_is_released_or_seen_elsewhere(policy):
    for way_out in ("release", "drive"):
        dispatcher = Dispatcher(SITE, policy)
        dispatcher.submit(plan_of(visit("a1", 10, "L")), 0, "fails")
        dispatcher.step(0)
        dispatcher.submit(plan_of(visit("b1", 10, "L")), 1, "waits")
        assert (dispatcher.step(1), interventions.release(dispatcher, "L")) == ([], [])
        assert standing_of(dispatcher, "b").waits_for == "the station L, which holds a"
        dispatcher.abandon("fails/a1.end")
        dispatcher.submit(plan_of(visit("b1", 10)), 2, "passes")
        assert dispatcher.step(2) == ["passes/b1.start"]
        dispatcher.observe("passes/b1.end", 12)
        assert dispatcher.step(12) == []
        if way_out == "release":
            assert interventions.release(dispatcher, "L") == ["a"]
        else:
            dispatcher.submit(plan_of(visit("a1", 10)), 12, "leaves")
            dispatcher.observe(dispatcher.step(12)[0].replace("start", "end"), 22)
        assert dispatcher.step(22) == ["waits/b1.start"]


def test_stations_are_the_sites_or_the_orders_own_and_have_one_capacity():
    dispatcher = Dispatcher(replace(SITE, stations={"dock": Station("dock", 2)}))
    dispatcher.submit(handover(uses=("dock",)), 0, "by_name")
    with pytest.raises(InputError, match="capacity of 2"):
        dispatcher.submit(plan_of(Task("a", "r", Fixed(1), uses=("dock",))), 0, "other")
    with pytest.raises(InputError, match="no station 'lift'"):
        dispatcher.submit(handover(uses=("lift",)), 0, "unknown")
    with pytest.raises(InputError, match="cannot wait for the station"):
        Dispatcher(plan_of(Task("a", "r", Fixed(1), "origin", uses=("dock",))))
