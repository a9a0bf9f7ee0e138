"""The operator's actions, in a shift and in a single plan."""

import math

import pytest
from support.shift_bench import RIDE, SITE, TRIP, ShiftBench, order_text

from pstn_dispatch.fleet.journal.reading import read_journal
from pstn_dispatch.fleet.journal.records import Action
from pstn_dispatch.fleet.protocol.receiver import Receiver
from pstn_dispatch.fleet.protocol.rules import Rules
from pstn_dispatch.fleet.snapshot import RunState

GO, BACK = "o1/go", "o1/back"
PLAN = SITE.replace("a: {tasks: []}", "a: {tasks: [{name: go, duration: leg}, {name: back, duration: leg}]}")


@pytest.fixture(params=[2**20, 1], ids=["one file", "split at every step"])
def bench(request, tmp_path):
    return ShiftBench(tmp_path / "shift.jsonl", split_after=request.param)


def fail(bench, text=TRIP, task=GO):
    bench.failing = {task}
    bench.submit("o1", text)
    bench.wait(6)
    bench.failing = set()


def lose(bench, text=TRIP, task=GO):
    """The robot drives on, out of reach."""
    bench.endless = {task}
    bench.submit("o1", text)
    bench.wait(1)
    bench.endless, bench.cut_off = set(), {"a"}
    bench.wait(4)


def act_twice_with_a_crash(bench, *action, **more):
    answer = bench.control(*action, then_work=False, **more)
    bench.crash()
    again = bench.control(*action, **more)
    assert (answer.success, again.success) == (True, True), (answer, again)
    return answer.message


def test_a_task_with_no_attempts_left_waits_for_a_person(bench):
    fail(bench)
    bench.wait(100)
    bench.crash()
    (task,) = bench.status.failed_tasks
    assert (task.name, task.robot, task.cause, task.since, task.may_be_moving) == (GO, "a", "blocked", 5, False)
    assert math.isnan(task.gives_up_at)
    assert (bench.states, bench.robot("a").waits_for) == ({"o1": "held_up"}, "a person")


def test_an_orders_chance_follows_a_failure_and_a_rescue_at_once():
    bench = ShiftBench()
    fail(bench, order_text("go", more="deadline: 60"))
    assert bench.order("o1").chance < 0.1
    bench.control("retry", GO)
    assert bench.order("o1").chance > 0.9


def test_it_is_given_up_after_a_time_if_the_rules_say_so():
    bench = ShiftBench(rules=Rules(give_up_after=20))
    fail(bench)
    assert bench.status.failed_tasks[0].gives_up_at == bench.run.sender.next_tick_at() == 25
    bench.wait(20)
    assert (bench.states, bench.status.failed) == ({"o1": "failed"}, 1)


@pytest.mark.parametrize("underway", [False, True])
@pytest.mark.parametrize(
    ("action", "tasks", "state"),
    [("retry", [GO, GO, BACK], "on_time"), ("skip", [GO, BACK], "on_time"), ("fail", [GO], "failed")],
)
def test_retry_skip_and_fail_survive_a_crash_and_are_safe_to_send_twice(bench, underway, action, tasks, state):
    if underway:
        bench.submit("o1")
        bench.wait(1)
    else:
        fail(bench)
    act_twice_with_a_crash(bench, action, GO)
    for seconds in (1, 20):
        bench.wait(seconds)
        assert bench.control(action, GO).success
    assert ([task for _, task in bench.started], bench.states) == (tasks, {"o1": state})


def test_a_retry_is_one_attempt_more_and_a_copy_with_its_id_is_none(bench):
    fail(bench)
    bench.failing = {GO}
    for _ in range(2):
        bench.control("retry", GO, request_id="same")
        bench.wait(10)
        bench.crash()
    assert (len(bench.started), len(bench.status.failed_tasks)) == (2, 1)
    assert "another request" in bench.control("skip", GO, request_id="same").message


def test_a_retry_that_is_overdue_can_be_retried(bench):
    fail(bench)
    bench.endless = {GO}
    for _ in range(2):
        bench.control("retry", GO)
        bench.wait(8)
    assert len(bench.started) == 3


def test_a_late_copy_of_a_needless_request_does_nothing(bench):
    bench.control("resume", request_id="early")
    bench.control("pause", reason="fire drill")
    bench.crash()
    assert bench.control("resume", request_id="early").success
    assert bench.status.state is RunState.PAUSED


@pytest.mark.parametrize(("action", "state"), [("skip", "on_time"), ("fail", "failed")])
def test_all_of_a_dead_robots_tasks_can_be_settled(bench, action, state):
    lose(bench)
    assert "to do first" in bench.control(action, BACK).message
    bench.control("skip", GO)
    bench.wait(4)
    act_twice_with_a_crash(bench, action, BACK)
    assert (bench.started, bench.states) == ([("a", GO)], {"o1": state})
    bench.cut_off = set()
    bench.submit("o2")
    bench.wait(15)
    assert bench.states["o2"] == "on_time"


def test_a_task_is_not_skipped_ahead_of_what_it_must_follow(bench):
    bench.submit("o1", order_text("go", more="constraints: [{from: origin, to: go.start, min: 40}]"))
    assert "only at 40.0 s" in bench.control("skip", GO).message
    assert bench.control("fail", GO).success
    assert bench.states == {"o1": "failed"}


def test_skipped_and_failed_attempts_teach_nothing(bench):
    fail(bench)
    bench.control("skip", GO)
    bench.wait(6)
    assert [list(route.samples) for route in bench.run.ledger.dispatcher.workload.routes] == [[5]]


def test_a_cancelled_order_stops_its_robot_which_goes_on_to_the_next(bench):
    for name in ("o1", "o2", "o3"):
        bench.submit(name)
    bench.wait(1)
    for name in ("o2", "o1"):
        act_twice_with_a_crash(bench, "cancel", name)
    bench.wait(12)
    assert bench.states == {"o2": "cancelled", "o1": "cancelled", "o3": "on_time"}
    assert [task for _, task in bench.started] == [GO, "o3/go", "o3/back"]
    assert not bench.control("cancel", "o3").success


def test_a_withdrawn_robot_finishes_its_task_and_gets_no_more(bench):
    bench.submit("o1")
    bench.submit("busy", robots="b")
    bench.submit("also", robots="b")
    assert bench.submit("either", robots="ab").order.roles[0].robots == ["a"]
    assert "1 order went to other candidates" in act_twice_with_a_crash(bench, "withdraw", "a")
    bench.wait(35)
    assert [task for robot, task in bench.started if robot == "a"] == [GO]
    assert (bench.states["o1"], bench.states["either"], bench.robot("a").withdrawn) == ("held_up", "on_time", True)
    act_twice_with_a_crash(bench, "restore", "a")
    bench.wait(6)
    assert bench.states["o1"] == "on_time"


def test_a_withdrawn_robot_is_given_no_retry(bench):
    bench.failing = {GO}
    bench.submit("o1", order_text("go, retries: 3"))
    bench.control("withdraw", "a")
    bench.wait(30)
    assert (len(bench.started), bench.states) == (1, {"o1": "held_up"})
    assert "restore 'a'" in bench.robot("a").waits_for


def test_an_order_is_rescued_by_withdraw_reassign_and_retry(bench):
    fail(bench)
    bench.submit("o2")
    act_twice_with_a_crash(bench, "withdraw", "a")
    assert "waits for a retry" in act_twice_with_a_crash(bench, "reassign", "a", to="b")
    act_twice_with_a_crash(bench, "retry", GO)
    bench.wait(30)
    assert bench.states == {"o1": "on_time", "o2": "on_time"}
    assert [robot for robot, _ in bench.started] == ["a", "b", "b", "b", "b"]


def test_a_task_goes_to_no_second_robot_while_the_first_may_be_at_it(bench):
    lose(bench, order_text("go, timeout: 8"))
    for seconds in (0, 45):
        bench.wait(seconds)
        bench.crash()
        assert "may still be doing 'o1/go'" in bench.control("reassign", "a", to="b").message
    assert bench.status.failed_tasks[0].may_be_moving
    bench.cut_off = set()
    bench.wait(2)
    assert (bench.receivers["a"].in_hand, bench.status.failed_tasks[0].may_be_moving) == (None, False)
    assert bench.control("reassign", "a", to="b").success


def test_the_operators_word_that_it_has_stopped_is_enough(bench):
    lose(bench)
    act_twice_with_a_crash(bench, "reassign", "a", to="b", stopped=True)
    assert bench.control("retry", GO).success
    bench.cut_off = set()
    bench.wait(12)
    assert (bench.started, bench.states) == ([("a", GO), ("b", GO), ("b", BACK)], {"o1": "on_time"})
    assert bench.receivers["a"].in_hand is None


def test_a_robot_that_fails_while_it_is_unavailable_may_be_moving(bench):
    bench.failing = {GO}
    bench.submit("o1")
    bench.wait(1)
    bench.receivers["a"].set_available(False, "the vehicle is offline")
    bench.wait(60)
    bench.crash()
    assert "may still be doing" in bench.control("reassign", "a", to="b").message
    bench.receivers["a"].set_available(True)
    bench.wait(2)
    assert bench.control("reassign", "a", to="b").success


def test_a_robot_that_restarts_has_stopped(bench):
    lose(bench)
    bench.control("retry", GO)
    bench.wait(10)
    bench.receivers["a"], bench.cut_off = Receiver("a-2"), set()
    bench.wait(15)
    assert ([task for _, task in bench.started], bench.states) == ([GO, GO, BACK], {"o1": "on_time"})


@pytest.mark.parametrize(
    ("trouble", "action"),
    [(fail, ()), (fail, ("fail", "o1/ride")), (fail, ("cancel", "o1")), (lose, ()), (lose, ("skip", "o1/ride"))],
)
def test_a_robot_in_trouble_occupies_its_station_until_it_is_released(bench, trouble, action):
    trouble(bench, RIDE, "o1/ride")
    bench.submit("o2", RIDE, "b")
    if action:
        bench.control(*action)
    bench.wait(10)
    bench.crash()
    bench.wait(10)
    assert (bench.status.stations[0].stranded, bench.states["o2"], len(bench.started)) == (["a"], "held_up", 1)
    act_twice_with_a_crash(bench, "release", "lift")
    bench.wait(6)
    assert bench.states["o2"] == "on_time"


def test_a_retry_waits_for_the_station_that_was_released_from_under_it(bench):
    fail(bench, RIDE, "o1/ride")
    bench.submit("o2", RIDE, "b")
    bench.control("release", "lift")
    assert "waits for the station lift" in bench.control("retry", "o1/ride").message
    bench.wait(4)
    assert len(bench.started) == 2
    bench.wait(8)
    assert bench.states == {"o2": "on_time", "o1": "on_time"}


def test_a_stranded_robot_is_out_once_it_has_done_another_task(bench):
    fail(bench, RIDE, "o1/ride")
    bench.control("fail", "o1/ride")
    bench.submit("away", order_text("go"))
    bench.wait(6)
    assert bench.status.stations[0].inside == []


@pytest.mark.parametrize(
    ("action", "target", "more", "complaint"),
    [
        ("explode", "", {}, "no action"),
        ("retry", "", {}, "name of its task"),
        ("retry", "o1/goo", {}, "Did you mean 'o1/go'"),
        ("retry", BACK, {}, "nothing to retry"),
        ("abort", "o1", {}, "takes no target"),
        ("cancel", "o9", {}, "no order"),
        ("withdraw", "z", {}, "no robot"),
        ("release", "door", {}, "no station"),
        ("reassign", "a", {}, "needs the robot"),
        ("reassign", "a", {"to": "a"}, "another robot"),
        ("reassign", "a", {"to": "b"}, "may still be doing"),
        ("reassign", "a", {"to": "c", "stopped": True}, "work of its own"),
        ("reassign", "a", {"to": "b!", "stopped": True}, "share the topics"),
    ],
)
def test_a_refusal_says_why_and_changes_nothing(action, target, more, complaint, tmp_path):
    bench = ShiftBench(path := tmp_path / "shift.jsonl")
    bench.submit("o1", order_text("go", "back", more="  c: {tasks: [{name: help, duration: leg}]}"))
    before = path.read_bytes(), repr(bench.status)
    answer = bench.control(action, target, **more)
    assert not answer.success
    assert complaint in answer.message
    assert (path.read_bytes(), repr(bench.status)) == before


def test_an_abort_ends_the_shift_and_its_orders(bench):
    bench.submit("o1")
    bench.submit("o2")
    act_twice_with_a_crash(bench, "abort", reason="fire")
    bench.wait(1)
    assert (bench.status.state, bench.status.cancelled, bench.receivers["a"].in_hand) == (RunState.ABORTED, 2, None)
    assert not bench.submit("o3").success


def test_a_single_plan_gives_up_at_once_by_default():
    bench = ShiftBench(site=PLAN, shift=False)
    bench.failing = {"go"}
    bench.wait(6)
    assert (bench.status.state, bench.control("retry", "go").success) == (RunState.FAILED, False)


def test_the_rest_of_a_single_plan_goes_on_while_a_task_waits_for_a_person():
    plan = PLAN.replace("b: {tasks: []}", "b: {tasks: [{name: other, duration: leg}]}")
    plan += "constraints: [{from: origin, to: other.start, min: 20}]"
    bench = ShiftBench(site=plan, shift=False, rules=Rules(give_up_after=math.inf))
    bench.failing = {"go"}
    bench.wait(30)
    assert (bench.started, bench.status.state) == ([("a", "go"), ("b", "other")], RunState.RUNNING)


def test_a_single_plan_is_rescued_and_only_then_is_its_journal_of_version_2(tmp_path):
    bench = ShiftBench(path := tmp_path / "run.jsonl", PLAN, shift=False, rules=Rules(give_up_after=math.inf))
    bench.failing = {"go"}
    bench.control("pause")
    bench.control("resume")
    assert read_journal(path).header.version == 1
    bench.wait(6)
    bench.failing = set()
    act_twice_with_a_crash(bench, "reassign", "a", to="b", reason="flat tyre")
    act_twice_with_a_crash(bench, "retry", "go")
    bench.wait(12)
    journal = read_journal(path)
    assert (journal.header.version, journal.finished.outcome) == (2, "succeeded")
    assert [(record.action, record.reason) for record in journal.of(Action)] == [
        ("reassign", "flat tyre"),
        ("retry", ""),
    ]
    assert [attempt.robot for attempt in journal.attempts] == ["a", "b", "b"]
