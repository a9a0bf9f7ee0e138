"""A shift takes orders, and says how they stand."""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timezone

import pytest
from support.shift_bench import NOON, RIDE, SITE, TRIP, ShiftBench, order_text

from pstn_dispatch import InputError
from pstn_dispatch.fleet import history
from pstn_dispatch.fleet.overview import Role
from pstn_dispatch.fleet.protocol.messages import Key, Progress
from pstn_dispatch.fleet.requests import OrderRequest
from pstn_dispatch.fleet.shift.due_times import read_due
from pstn_dispatch.fleet.snapshot import RunState, TaskState


@pytest.mark.parametrize("policy", ["early", "drea", "lookahead"])
def test_orders_run_under_their_prefix_and_leave_the_ledger(policy):
    bench = ShiftBench(policy=policy)
    answer = bench.submit("o1")
    assert (answer.success, answer.order.chance, answer.order.due) == (True, pytest.approx(1), 60)
    assert bench.run.task_of(Key("", "o1/go", 0)).goal.name == "dock"
    assert bench.submit("").order.name == "order_2"
    bench.wait(60)
    assert bench.started == [("a", f"{order}/{task}") for order in ("o1", "order_2") for task in ("go", "back")]
    assert {message.key.run_id for _, message in bench.sent} == {bench.run.run_id}
    assert (bench.status.on_time, bench.status.orders, bench.status.state) == (2, [], RunState.RUNNING)
    assert bench.run.ledger.entries == bench.run.ledger.active == {}


def test_the_same_name_and_plan_is_the_same_order_while_open_afterwards_and_after_a_resume(tmp_path):
    bench = ShiftBench(tmp_path / "shift.jsonl")
    bench.submit("o1")
    for next_step in (bench.work, bench.crash, lambda: bench.wait(20), bench.crash):
        next_step()
        again = bench.submit("o1", f"# sent again\n{TRIP}")
        assert (again.success, again.order.submitted) == (True, 0)
        assert "another plan" in bench.submit("o1", TRIP.replace("dock", "dock, payload: x")).message
    assert len(bench.started) == 2
    assert again.order.state.name == "ON_TIME"


@pytest.mark.parametrize(
    ("terms", "complaint"),
    [
        ({"text": TRIP.replace("dock", "dack")}, "order.yaml:6: "),
        ({"text": TRIP.replace("60", "1")}, "deadline"),
        ({"text": ""}, "order.yaml"),
        ({"text": SITE}, "Give it a task"),
        ({"text": "#" * 2**21}, "the limit is"),
        ({"text": RIDE + "stations: {lift: {capacity: 2}}"}, "but 1 at the site"),
        ({"name": "a/b"}, "cannot name an order"),
        ({"priority": 10**6}, "out of range"),
        ({"due": "soon"}, "no due time"),
        ({"roles": [Role("q", ["a"])]}, "no role 'q'"),
        ({"roles": [Role("r", [])]}, "no robot is named"),
        ({"roles": [Role("r", ["a"]), Role("r", ["b"])]}, "given twice"),
        ({"roles": [Role("r", ["x-1", "x_1"])]}, "share the topics"),
        ({"roles": [Role("r", ["x" * 200])]}, "cannot name a robot"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_order_is_refused_and_disturbs_nothing(terms, complaint, tmp_path):
    bench = ShiftBench(path := tmp_path / "shift.jsonl")
    before = path.read_bytes()
    answer = bench.run.submit(bench.run.prepare(OrderRequest(**{"text": TRIP, "source": "order.yaml", **terms})))
    assert not answer.success
    assert complaint in answer.message
    assert (path.read_bytes(), bench.status.orders, list(bench.run.robots)) == (before, [], ["a", "b", "c"])


def test_an_order_is_on_the_disk_when_it_is_answered(tmp_path):
    bench = ShiftBench(tmp_path / "shift.jsonl")
    with ThreadPoolExecutor() as pool:
        first, second = (pool.submit(bench.run.prepare, OrderRequest(TRIP, name=name)).result() for name in "xy")
    assert first.plan is second.plan
    assert bench.run.submit(first).success
    bench.crash()
    assert list(bench.states) == ["x"]


@pytest.mark.parametrize(
    ("due", "seconds", "chance"),
    [
        ("12:01Z", 60, 1),
        ("2030-03-18T14:00:05+02:00", 5, 0),
        ("11:59Z", -60, 0),
        ("2020-01-01 00:00Z", None, 0),
        ("2099-01-01T00:00Z", None, 1),
    ],
)
def test_a_due_time_replaces_the_deadline_even_if_it_cannot_be_met(due, seconds, chance):
    bench = ShiftBench(policy="drea")
    bench.wait(1)
    order = bench.submit("o1", due=due).order
    assert (order.due, order.chance) == (pytest.approx(seconds or order.due), pytest.approx(chance, abs=0.01))
    bench.wait(15)
    assert bench.states == {"o1": "on_time" if chance else "late"}
    assert len(bench.order("o1").missed) == 1 - chance


@pytest.mark.parametrize(
    ("text", "utc"),
    [
        ("14:30", "2030-03-18 13:30"),
        ("9:30", "2030-03-18 08:30"),
        ("01:00:00", "2030-03-19 00:00"),
        ("24:00", "2030-03-18 23:00"),
        ("2030-07-01T12:00", "2030-07-01 10:00"),
        ("2030-07-01t12:00:00.000-0330", "2030-07-01 15:30"),
    ],
)
def test_a_due_time_is_in_the_hosts_zone_unless_it_names_one(text, utc, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        due = read_due(text, NOON)
    time.tzset()
    assert due == datetime.fromisoformat(utc).replace(tzinfo=timezone.utc)


@pytest.mark.parametrize("text", ["120", "25:00", "2030-02-30T10:00", "2030-03-18", "12:00+99", "0001-01-01T00:00+12"])
def test_what_is_no_due_time_is_refused(text):
    with pytest.raises(InputError, match="no due time"):
        read_due(text, NOON)


@pytest.mark.parametrize("trouble", ["unknown", "silent", "unavailable", "failed"])
def test_a_robot_in_trouble_holds_up_only_the_orders_that_need_it(trouble):
    bench, robot = ShiftBench(), "z" if trouble == "unknown" else "a"
    bench.cut_off = {"a"} if trouble == "silent" else set()
    bench.failing = {"needs/go"}
    bench.receivers["a"].set_available(trouble != "unavailable", "manual mode")
    bench.wait(4)
    bench.submit("needs", robots=robot)
    bench.submit("other", robots="b")
    bench.submit("either", robots=robot + "b")
    bench.wait(30)
    assert bench.states == {"needs": "held_up", "other": "on_time", "either": "on_time"}
    assert bench.order("needs").chance < 0.1


def test_a_robot_that_is_new_to_the_shift_is_taken_to_be_there_and_is_forgotten_if_it_is_not():
    bench = ShiftBench()
    assert bench.submit("o1", robots="z").order.chance > 0.9
    bench.wait(130)
    assert (bench.order("o1").detail, "z" in bench.run.robots) == ("'z' is not listening", True)
    bench.control("cancel", "o1")
    bench.wait(61)
    assert list(bench.run.robots) == ["a", "b", "c"]


def test_a_higher_priority_passes_orders_that_have_not_begun():
    bench = ShiftBench()
    for name, priority in (("first", 0), ("second", 0), ("urgent", 5)):
        bench.submit(name, priority=priority)
    bench.wait(35)
    assert list(bench.states) == ["first", "urgent", "second"]


def test_the_overview_says_why_each_robot_stands_still_and_its_chances_are_fresh():
    bench = ShiftBench()
    bench.submit("in", RIDE)
    bench.submit("next", RIDE, "b")
    bench.submit("later", order_text("go", more="constraints: [{from: origin, to: go.start, min: 40}]"), "c")
    bench.wait(3)
    status = bench.status
    assert [robot.waits_for[:16] for robot in status.robots] == ["", "the station lift", "the time from wh"]
    assert status.robots[2].waits_until == pytest.approx(40)
    assert [(station.inside, station.queue) for station in status.stations] == [(["a"], ["b"])]
    assert [task.state for task in status.tasks] == [TaskState.UNDERWAY, TaskState.PENDING, TaskState.PENDING]
    assert all(status.time - order.chance_at <= 2 and order.finish > status.time for order in status.orders)


def test_progress_counts_only_for_the_open_attempt_and_shows_a_robot_that_stands_still():
    bench = ShiftBench()
    bench.endless = {"o1/go"}
    bench.submit("o1")
    bench.wait(2)
    for key, share, age in [
        *((key, 0.4, 0.0) for key in (Key("other", "o1/go", 1), Key("", "o1/go", 2), Key("", "o1/back", 0))),
        *((Key("", "o1/go", 0), 0.4, age) for age in (-1.0, math.nan, 99.0)),
        (Key("", "o1/go", 0), math.nan, 0.0),
    ]:
        bench.run.hear("a", Progress(key, share, age))
    bench.run.hear("b", Progress(Key("", "o1/go", 0), 0.4))
    assert math.isnan(bench.robot("a").progress)
    for _ in range(10):
        bench.wait(1)
        bench.run.hear("a", Progress(Key("", "o1/go", 0), 0.4))
    assert (bench.robot("a").progress, bench.robot("a").still_since) == (pytest.approx(0.4), 3)


def test_a_route_that_is_off_its_plan_is_named():
    bench = ShiftBench()
    bench.seconds = 10
    for name in "xyz":
        bench.submit(name)
    bench.wait(70)
    assert [(r.name, r.planned, r.observed, r.samples) for r in bench.status.routes] == [
        ("leg", 5, pytest.approx(10), 6)
    ]


def test_a_name_that_only_the_robot_remembers_neither_hangs_nor_counts_as_done(monkeypatch):
    monkeypatch.setattr(history, "NAMES_KEPT", 1)
    monkeypatch.setattr("pstn_dispatch.dispatch.dispatcher.OUTCOMES_KEPT", 1)
    bench = ShiftBench()
    for name in ("o1", "o2", "o1"):
        assert bench.submit(name).success
        bench.wait(15)
    assert "earlier order of the same name" in bench.status.failed_tasks[0].cause


def test_a_single_plan_takes_no_orders_and_is_its_overviews_one_order():
    bench = ShiftBench(site=SITE.replace("a: {tasks: []}", "a: {tasks: [{name: go, duration: leg}]}"), shift=False)
    assert "--shift" in bench.submit("o1").message
    assert (bench.states, bench.status.takes_orders) == ({"": "underway"}, False)
    bench.wait(6)
    assert (bench.states, bench.status.on_time, bench.status.state) == ({"": "on_time"}, 1, RunState.SUCCEEDED)


def test_a_sites_own_tasks_are_done_and_the_shift_stays_up():
    bench = ShiftBench(site=SITE.replace("a: {tasks: []}", "a: {tasks: [{name: go, duration: leg}]}"))
    bench.submit("o1")
    bench.wait(20)
    assert (bench.states, bench.status.state) == ({"": "on_time", "o1": "on_time"}, RunState.RUNNING)
