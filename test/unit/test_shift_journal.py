"""A shift's journal: its parts, its checkpoints and its reader."""

import errno
import os
import shutil
from dataclasses import replace

import pytest
from support.shift_bench import RIDE, SITE, TRIP, ShiftBench

from pstn_dispatch import InputError
from pstn_dispatch.dispatch.policies import Drea
from pstn_dispatch.fleet.journal import records
from pstn_dispatch.fleet.journal.reading import read_journal
from pstn_dispatch.fleet.journal.shift_reading import attempts_underway, read_shift
from pstn_dispatch.fleet.overview import Role
from pstn_dispatch.fleet.requests import OrderRequest


@pytest.fixture
def path(tmp_path):
    return tmp_path / "shift.jsonl"


def eventful_shift(path, split_after):
    """It leaves a pause, a withdrawal, a failed task, a stranded robot, a task underway and a queue."""
    bench = ShiftBench(path, split_after=split_after, learn=True)
    bench.failing, bench.endless = {"stuck/ride"}, {"long/go"}
    bench.submit("done", priority=2)
    bench.submit("late", due="12:00:01Z")
    bench.submit("stuck", RIDE, "b")
    bench.submit("long", robots="c")
    bench.wait(25)
    bench.submit("queued", RIDE, "ab")
    bench.submit("dropped", robots="c")
    for action in (("cancel", "dropped"), ("withdraw", "b"), ("pause",)):
        bench.control(*action, reason="why not", request_id=action[0])
    bench.wait(3)
    return bench


def facts_of(bench):
    status, ledger = bench.status, bench.run.ledger
    orders = [replace(order, chance=0, chance_at=0, finish=0) for order in status.orders]
    samples = [list(route.samples) for route in ledger.dispatcher.workload.routes]
    return repr((replace(status, orders=orders, tasks=[], run_id=""), samples, ledger.history.requests))


@pytest.mark.parametrize("split_after", [1, 700, 3000, 10**9])
def test_everything_survives_a_resume_wherever_the_journal_was_split(path, split_after):
    bench = eventful_shift(path, split_after)
    before, bench.learn, bench.options["shift"] = facts_of(bench), False, False
    shutil.rmtree(f"{path}.parts", ignore_errors=True)
    bench.crash()
    assert facts_of(bench) == before
    assert bench.run.ledger.dispatcher.settings.learn
    assert [(one.task, one.robot, boot) for one, boot in attempts_underway(read_journal(path))] == [
        ("long/go", "c", "c-1")
    ]


def test_a_shift_resumes_from_every_line_and_from_within_it(path):
    eventful_shift(path, 10**9).run.close()
    lines, bench = path.read_text().splitlines(keepends=True), ShiftBench()
    bench.journal, bench.now = str(path), 28.0
    for count, line in enumerate(lines[1:], 1):
        path.write_text("".join(lines[:count]) + line[: len(line) // 2])
        bench.crash()
        assert sorted(bench.states) == sorted(order.name for order in read_shift(path).orders())
        assert len(bench.states) == sum('"type": "submitted"' in kept for kept in lines[:count])


@pytest.mark.parametrize("split_after", [700, 10**9])
def test_the_reader_gives_each_orders_history(path, split_after):
    eventful_shift(path, split_after)
    shift = read_shift(path)
    orders = {order.name: order for order in shift.orders()}
    results = [order.closed and order.closed.result for order in orders.values()]
    assert dict(zip(orders, results, strict=True)) == {
        "done": "on_time",
        "late": "late",
        "dropped": "cancelled",
        **dict.fromkeys(["stuck", "long", "queued"]),
    }
    done = orders["done"]
    assert done.times == {"origin": 0, "go.start": 0, "go.end": 5, "back.start": 5, "back.end": 10}
    assert (done.submitted.chance, done.submitted.robots, done.plan.tasks[0].goal.x) == (
        pytest.approx(1),
        {"r": "a"},
        1,
    )
    assert [(miss["constraint"], miss["excess"]) for miss in orders["late"].closed.missed] == [("deadline", 19)]
    assert [(attempt.task, attempt.outcome) for attempt in orders["stuck"].attempts] == [("stuck/ride", "failed")]
    assert [line.reason for line in orders["dropped"].lines if isinstance(line, records.Action)] == ["why not"]
    assert (len(shift.earlier) > 3) == (split_after == 700)


def test_the_reader_goes_back_only_as_far_as_there_are_parts(path):
    eventful_shift(path, 700)
    read_shift(path).earlier[-3].unlink()
    shift = read_shift(path)
    long = next(order for order in shift.orders() if order.name == "long")
    assert (len(shift.earlier), long.whole, long.times["go.start"]) == (2, False, 0)
    assert shift.missing_parts


class PowerCutError(BaseException):
    pass


@pytest.mark.parametrize("error", [PowerCutError(), OSError(errno.EIO, "Input/output error")], ids=["crash", "error"])
@pytest.mark.parametrize(("call", "count"), [("link", 1), ("replace", 1), *(("fsync", n) for n in range(1, 5))])
def test_a_split_may_break_off_at_any_step(path, monkeypatch, error, call, count):
    bench, real, calls = ShiftBench(path, split_after=1), getattr(os, call), []

    def breaks(*args):
        calls.append(args)
        if len(calls) == count:
            raise error
        return real(*args)

    assert bench.run.submit(bench.run.prepare(OrderRequest(TRIP, roles=[Role("r", ["a"])]))).success
    with monkeypatch.context() as patch:
        patch.setattr(os, call, breaks)
        try:
            bench.run._recorder.split_if_due(bench.run._clock.origin, bench.warnings.append)
        except PowerCutError:
            assert isinstance(error, PowerCutError)
    assert len(calls) >= count
    bench.crash()
    bench.wait(12)
    shift = read_shift(path)
    assert [(order.closed.result, order.whole, len(order.attempts)) for order in shift.orders()] == [
        ("on_time", True, 2)
    ]


def test_a_resume_prepares_only_the_orders_that_are_still_open(path, monkeypatch):
    bench, prepared = ShiftBench(path, policy="drea"), []
    bench.submit("over")
    bench.wait(12)
    bench.submit("open", RIDE)
    monkeypatch.setattr("pstn_dispatch.dispatch.settings.Drea", lambda plan: prepared.append(plan) or Drea(plan))
    bench.crash()
    assert [task.name for plan in prepared for task in plan.tasks] == ["ride"]
    assert bench.states == {"over": "on_time", "open": "underway"}


def test_a_second_dispatcher_is_kept_out_after_a_split(path):
    bench = eventful_shift(path, 1)
    with pytest.raises(InputError, match="another dispatcher"):
        bench.open()


def test_a_new_shift_under_an_old_name_leaves_the_old_parts_alone(path):
    eventful_shift(path, 700).run.close()
    old = {part: part.read_bytes() for part in read_shift(path).earlier}
    path.unlink()
    eventful_shift(path, 700)
    assert {part: part.read_bytes() for part in old} == old
    assert len(list(read_shift(path).orders())) == 6


def test_on_a_full_disk_no_order_is_accepted_and_robots_can_still_be_stopped(path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    bench = ShiftBench(path)
    bench.submit("o1")
    monkeypatch.setattr(os, "write", full)
    assert [bench.submit(name, robots="b").success for name in ("o2", "o3")] == [False, False]
    assert not bench.control("retry", "o1/go").success
    answer = bench.control("cancel", "o1")
    assert (answer.success, "could not record" in answer.message) == (True, True)
    assert (bench.started, bench.receivers["a"].in_hand) == ([("a", "o1/go")], None)


@pytest.mark.parametrize(
    ("split_after", "old", "new", "complaint"),
    [
        (10**9, '"task": "done/go"', '"task": "done/fly"', "names 'done/fly'"),
        (10**9, '"type": "submitted"', '"type": "unheard_of"', "names 'done'|not an event"),
        (10**9, '"result": "late"', '"result": "soso"', "no result 'soso'"),
        (10**9, "goal: dock", "goal: dack", r"shift.jsonl:\d+: the plan of an order"),
        (1, '"stays"', '"stais"', "checkpoint is damaged"),
        (1, '"type": "checkpoint"', '"type": "unheard_of"', "checkpoint is missing"),
    ],
)
def test_a_damaged_shift_is_refused_and_left_as_it_is(path, split_after, old, new, complaint):
    bench = eventful_shift(path, split_after)
    path.write_text(damaged := path.read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=complaint):
        bench.crash()
    assert path.read_text() == damaged


def test_a_single_plan_is_not_resumed_as_a_shift_and_unused_durations_do_not_matter(path):
    plan = SITE.replace("a: {tasks: []}", "a: {tasks: [{name: go, duration: 5}]}")
    bench = ShiftBench(path, plan, shift=False)
    bench.site = replace(bench.site, durations={}, idle_robots=())
    bench.crash()
    bench.options["shift"] = True
    with pytest.raises(InputError, match="not of a shift"):
        bench.crash()


@pytest.mark.parametrize("line_end", ["\r", "\r\n"])
def test_a_journal_with_other_line_ends_is_resumed(path, line_end):
    bench = eventful_shift(path, 10**9)
    before = facts_of(bench)
    path.write_bytes(path.read_bytes().replace(b"\n", line_end.encode()) + b'{"torn')
    for _ in range(2):
        bench.crash()
        assert facts_of(bench) == before
