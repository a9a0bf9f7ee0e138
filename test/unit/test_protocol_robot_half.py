"""The robot's half, one situation at a time."""

import pytest

from pstn_dispatch.fleet.protocol.messages import Arrival, Cancel, Key, Outcome, Start
from pstn_dispatch.fleet.protocol.receiver import RobotHalf

FIRST, SECOND, NEXT = Key("run", "one", 1), Key("run", "one", 2), Key("run", "two", 1)


@pytest.fixture
def half():
    return RobotHalf("boot")


def arrivals(half, now=10.0):
    return [(m.key, m.outcome, m.age) for m in half.report(now, uptime=now) if isinstance(m, Arrival)]


def test_a_command_is_obeyed_once_and_its_arrival_is_repeated_until_the_receipt(half):
    assert [half.on_start(Start(FIRST)), half.on_start(Start(FIRST))] == [True, False]
    half.finish(FIRST, Outcome.SUCCEEDED, 4.0)
    assert not half.on_start(Start(FIRST))
    assert arrivals(half, 5.0) + arrivals(half, 9.0) == [(FIRST, 0, 1.0), (FIRST, 0, 5.0)]
    half.on_receipt(FIRST)
    assert arrivals(half) == []


def test_a_command_for_another_process_or_a_busy_robot_is_not_obeyed(half):
    assert not half.on_start(Start(FIRST, "earlier boot"))
    assert half.on_start(Start(FIRST, "boot"))
    assert not half.on_start(Start(Key("another run", "one", 1)))
    assert half.in_hand == FIRST


@pytest.mark.parametrize(("outcome", "obeyed"), [(Outcome.SUCCEEDED, False), (Outcome.FAILED, True)])
def test_only_a_task_that_did_not_succeed_is_tried_again(half, outcome, obeyed):
    half.on_start(Start(FIRST))
    half.finish(FIRST, outcome, 4.0)
    assert half.on_start(Start(SECOND)) == obeyed
    assert arrivals(half) == ([] if obeyed else [(SECOND, outcome, 6.0)])


def test_a_cancel_that_overtakes_its_command_prevents_it(half):
    assert not half.on_cancel(Cancel(FIRST), 10.0)
    assert not half.on_start(Start(FIRST))
    assert arrivals(half) == [(FIRST, Outcome.CANCELLED, 0.0)]


def test_a_late_copy_of_an_old_command_does_not_displace_the_newest_arrival(half):
    for key in (FIRST, NEXT):
        half.on_start(Start(key))
        half.finish(key, Outcome.SUCCEEDED, 10.0)
    half.on_start(Start(FIRST))
    assert arrivals(half) == [(NEXT, Outcome.SUCCEEDED, 0.0)]
