"""The sender, one situation at a time."""

import math
from dataclasses import replace

import pytest

from pstn_dispatch import Constraint, Dispatcher, Fixed, Normal, Plan, Task, Uniform
from pstn_dispatch.fleet.journal import records
from pstn_dispatch.fleet.protocol.contact import Listener
from pstn_dispatch.fleet.protocol.messages import (
    Arrival,
    Cancel,
    Condition,
    Heartbeat,
    Key,
    Outcome,
    Recall,
    Receipt,
    Start,
)
from pstn_dispatch.fleet.protocol.rules import Instant, Rules
from pstn_dispatch.fleet.protocol.sender import Sender
from pstn_dispatch.fleet.snapshot import RunState, TaskState
from pstn_dispatch.fleet.summary import take_snapshot

ONE, TWO = Task("one", "a", Uniform(1, 9)), Task("two", "a", Uniform(1, 9))
FIRST, SECOND = Key("run", "one", 1), Key("run", "one", 2)
BOOTED_AT = -100.0


class Bench:
    """Robot `a` has a heartbeat if `beats`. Each call sets the time, and returns the messages that follow."""

    def __init__(self, *tasks, constraints=(), beats=True, **rules):
        self.sender = Sender(Dispatcher(Plan("plan", tasks, constraints)), "run", Rules(**rules))
        self.records, self.warnings = [], []
        for channel in self.sender.channels.values():
            channel.contact.listener = Listener.ROBOT
        if beats:
            self.beat(0)
        self.sender.begin(records.Origin(0.0, 1))
        self.opening = self.tick(0)

    def tick(self, time):
        self.sender.tick(Instant(time, time))
        output = self.sender.take()
        self.records += output.records
        self.warnings += output.warnings
        return [message for _, message in output.messages if not isinstance(message, Recall)]

    def hear(self, time, message, robot="a"):
        self.sender.hear(robot, message, Instant(time, time))
        return self.tick(time)

    def beat(self, time, key=None, ended=False, boot="boot", born=BOOTED_AT):
        return self.hear(time, Heartbeat(boot, time - born, key, ended))

    def of(self, kind):
        return [record for record in self.records if isinstance(record, kind)]

    @property
    def states(self):
        return [task.state for task in take_snapshot(self.sender).tasks]


@pytest.mark.parametrize("echo", [FIRST, Key("", "one", 0)])
def test_a_command_is_resent_until_it_is_echoed(echo):
    bench = Bench(ONE)
    assert bench.opening == bench.tick(0.3) == bench.tick(0.6) == [Start(FIRST, "boot")]
    assert bench.states == [TaskState.COMMANDED]
    assert bench.beat(0.9, echo) == bench.tick(2) == []
    assert bench.states == [TaskState.UNDERWAY]


def test_a_robot_with_no_heartbeat_is_never_sent_a_command_again():
    bench = Bench(ONE, beats=False)
    assert bench.opening == [Start(FIRST)]
    assert [message for time in range(1, 100) for message in bench.tick(time)] == []


@pytest.mark.parametrize(
    "arrival",
    [
        Arrival(Key("other", "one", 1)),
        Arrival(Key("run", "one", 2)),
        Arrival(Key("run", "two", 0)),
        Arrival(Key("run", "theirs", 1)),
        Arrival(Key("run", "", 0)),
        *(Arrival(FIRST, age=age) for age in (-1.0, math.nan, math.inf, 3600.0)),
    ],
)
def test_an_impossible_arrival_is_logged_and_changes_nothing(arrival):
    bench = Bench(ONE, TWO, Task("theirs", "b", Fixed(5)))
    bench.beat(1, FIRST)
    before = list(bench.records)
    assert bench.hear(2, arrival) == []
    assert bench.records == before
    assert "ignored" in bench.warnings[-1]


def test_a_repeated_arrival_gets_a_receipt_and_counts_once():
    bench = Bench(replace(ONE, retries=5, retry_delay=0.0))
    failure = Arrival(FIRST, Outcome.FAILED)
    assert bench.hear(1, failure) == [Receipt(FIRST), Start(SECOND, "boot")]
    assert bench.hear(1.1, failure) == [Receipt(FIRST)]
    assert len(bench.of(records.Ended)) == 1


def test_an_arrival_counts_when_it_happened_however_long_it_was_on_the_way():
    bench = Bench(ONE)
    bench.beat(1, FIRST)
    bench.hear(8, Arrival(FIRST, age=1.0, uptime=3 - BOOTED_AT))
    bench.beat(8.4, FIRST, ended=True)
    assert bench.sender.dispatcher.times["one.end"] == pytest.approx(2)


def test_a_wrong_age_cannot_hang_a_task_that_the_heartbeat_says_is_over():
    bench = Bench(ONE)
    bench.beat(2, FIRST, ended=True)
    bench.hear(2, Arrival(FIRST, age=3600.0))
    assert bench.sender.dispatcher.times["one.end"] == 2


def test_a_silent_robot_is_reported_and_commanded_when_it_is_back():
    bench = Bench(ONE, TWO, constraints=(Constraint("gap", "one.end", "two.start", 10),))
    bench.hear(1, Arrival(FIRST))
    assert bench.tick(11) == []
    assert take_snapshot(bench.sender).waiting_for == ["a"]
    assert bench.beat(12, FIRST, ended=True) == [Start(Key("run", "two", 1), "boot")]
    assert [record.news for record in bench.of(records.RobotNews)] == ["silent", "back"]


@pytest.mark.parametrize("born", [-0.5, 0.5])
def test_a_new_process_never_gets_a_command_that_the_old_one_may_have_had(born):
    bench = Bench(ONE)
    assert bench.beat(4, boot="new", born=born) == []
    assert [record.outcome for record in bench.of(records.Ended)] == ["lost"]


def test_a_second_process_with_the_robots_name_is_no_restart():
    bench = Bench(ONE)
    for time in range(1, 9):
        assert bench.beat(time, FIRST) == bench.beat(time + 0.5, boot="twin", born=0.5) == []
    assert bench.states == [TaskState.UNDERWAY]


def test_a_restart_is_noticed_without_a_boot_id():
    bench = Bench(ONE, beats=False)
    bench.hear(1, Heartbeat("", 0, FIRST))
    for time in range(2, 7):
        assert bench.hear(time, Heartbeat("", 0)) == []
    assert [record.outcome for record in bench.of(records.Ended)] == ["lost"]


def test_a_success_that_crosses_the_time_outs_cancel_is_not_retried():
    bench = Bench(replace(ONE, timeout=2.0, retries=1))
    bench.beat(1, FIRST)
    assert bench.tick(2) == [Cancel(FIRST, "boot", "timed out after 2 s")]
    assert bench.hear(2.1, Arrival(FIRST, age=0.2)) == [Receipt(FIRST)]
    assert bench.sender.ledger.finished.outcome == "succeeded"


def test_time_outs_end_a_run_whose_robot_never_returns():
    bench = Bench(replace(ONE, timeout=5.0, retries=1), TWO)
    for time in range(1, 50):
        bench.tick(time)
    assert [record.outcome for record in bench.of(records.Ended)] == ["timed_out", "timed_out"]
    assert (take_snapshot(bench.sender).state, bench.states) == (RunState.FAILED, [TaskState.FAILED, TaskState.SKIPPED])


def test_what_does_not_depend_on_a_failed_task_is_finished():
    bench = Bench(ONE, Task("free", "b", Fixed(5), start="origin"), Task("queued", "a", Fixed(1), start="free.end"))
    bench.hear(1, Arrival(FIRST, Outcome.FAILED))
    assert bench.sender.ledger.finished is None
    bench.hear(5, Arrival(Key("", "free", 0)), "b")
    assert bench.states == [TaskState.FAILED, TaskState.SUCCEEDED, TaskState.SKIPPED]
    assert bench.sender.ledger.finished.outcome == "failed"


def test_a_pause_holds_a_task_that_starts_at_anothers_end():
    bench = Bench(ONE, replace(TWO, start="one.end"))
    bench.sender.pause(Instant(1, 1))
    assert bench.hear(1, Arrival(FIRST)) == [Receipt(FIRST)]
    bench.sender.unpause(Instant(2, 2))
    assert bench.tick(2) == [Start(Key("run", "two", 1), "boot")]


def test_stop_on_violation_cancels_what_is_underway():
    bench = Bench(ONE, TWO, constraints=(Constraint("soon", "origin", "one.end", max=2),), stop_on_violation=True)
    assert [type(message) for message in bench.beat(2.5, FIRST)] == [Cancel]
    assert bench.hear(2.7, Arrival(FIRST, Outcome.CANCELLED)) == [Receipt(FIRST)]
    assert bench.sender.ledger.finished.outcome == "failed"
    assert "soon" in bench.sender.ledger.finished.reason


def test_late_news_withdraws_a_violation():
    bench = Bench(ONE, constraints=(Constraint("soon", "origin", "one.end", max=2),))
    bench.tick(5)
    assert bench.sender.ledger.violations
    bench.hear(6, Arrival(FIRST, age=4.5))
    assert (bench.sender.ledger.violations, bench.sender.ledger.finished.outcome) == ({}, "succeeded")


def test_a_duration_far_past_its_range_gives_no_nan_and_no_stall():
    bench = Bench(Task("one", "a", Normal(5, 0.1)), TWO, beats=False)
    for time in (10, 1e3, 1e6):
        bench.tick(time)
        assert all(math.isfinite(task.end + task.progress) for task in take_snapshot(bench.sender).tasks)
    assert Start(Key("run", "two", 1)) in bench.hear(1e6 + 1, Arrival(FIRST))


@pytest.mark.parametrize(("own", "waits"), [(None, [1, 2, 4, 8, 16, 30, 30]), (5.0, [5] * 7)])
def test_a_retry_waits_for_the_tasks_delay_or_backs_off(own, waits):
    bench, time = Bench(replace(ONE, retries=7, retry_delay=own), beats=False), 1
    for attempt, wait in enumerate(waits, 1):
        bench.hear(time, Arrival(Key("run", "one", attempt), Outcome.FAILED))
        assert bench.tick(time + wait - 0.01) == []
        time += wait
        assert bench.sender.next_tick_at() == time
        assert bench.tick(time) == [Start(Key("run", "one", attempt + 1))]


@pytest.mark.parametrize(("ended", "excused"), [(1.5, False), (2.5, True), (3.5, False)])
def test_a_failure_is_excused_by_when_it_happened(ended, excused):
    bench = Bench(ONE, beats=False)
    bench.sender.pause(Instant(2, 2))
    bench.sender.unpause(Instant(3, 3))
    assert (Start(SECOND) in bench.hear(4, Arrival(FIRST, Outcome.FAILED, age=4 - ended))) == excused


def test_a_robot_that_sets_off_in_a_pause_is_called_back_at_no_cost():
    bench = Bench(ONE)
    bench.sender.pause(Instant(0.1, 0.1))
    assert bench.tick(0.1) == bench.beat(1) == []
    assert [type(message) for message in bench.beat(2, FIRST)] == [Cancel]
    bench.hear(2.5, Arrival(FIRST, Outcome.CANCELLED))
    bench.sender.unpause(Instant(3, 3))
    assert bench.tick(3) == [Start(SECOND, "boot")]


def test_an_unavailable_robots_command_is_held_with_its_time_out_and_the_reason_is_shown():
    bench = Bench(ONE, replace(TWO, timeout=2.0))
    bench.hear(1, Condition("boot", False, "manual mode"))
    assert bench.hear(1, Arrival(FIRST)) == [Receipt(FIRST)]
    assert [message for time in range(2, 9) for message in bench.beat(time, FIRST, ended=True)] == []
    assert "manual mode" in take_snapshot(bench.sender).tasks[1].detail
    assert bench.hear(9, Condition("boot", True)) == [Start(Key("run", "two", 1), "boot")]
    assert bench.sender.channels["a"].times_out_at == 11


def test_a_command_waits_while_it_is_unclear_which_process_lives():
    bench = Bench(ONE, TWO, constraints=(Constraint("gap", "one.end", "two.start", 1),))
    bench.hear(1, Arrival(FIRST))
    assert bench.beat(1.5, boot="new", born=1.2) == bench.tick(2.5) == []
    assert bench.beat(3.5, boot="new", born=1.2) == [Start(Key("run", "two", 1), "new")]


def test_a_robot_that_forgets_its_task_but_keeps_its_boot_id_does_not_hang_the_run():
    bench = Bench(ONE)
    bench.beat(1, FIRST)
    assert [message for time in range(2, 12) for message in bench.beat(time, born=1.5)] == []
    assert [record.outcome for record in bench.of(records.Ended)] == ["lost"]


@pytest.mark.parametrize(("retries", "back"), [(0, 10), (1, 10), (1, 38)])
def test_a_success_in_an_outage_counts_at_its_own_time(retries, back):
    due = Constraint("due", "origin", "one.end", max=4)
    bench = Bench(replace(ONE, timeout=5.0, retries=retries), constraints=(due,))
    bench.beat(0.1, FIRST)
    for time in range(1, back):
        bench.tick(time)
    bench.hear(back, Arrival(FIRST, age=back - 2.0))
    assert (bench.sender.dispatcher.times["one.end"], bench.sender.ledger.finished.outcome) == (2, "succeeded")


def test_heartbeats_that_answer_a_cancel_do_not_each_draw_another():
    bench = Bench(ONE, beats=False)
    bench.hear(0.5, Arrival(FIRST))
    sent = [message for step in range(20) for message in bench.beat(2 + step / 100, FIRST)]
    assert sent == [Cancel(FIRST, "boot", "this attempt is over")]
