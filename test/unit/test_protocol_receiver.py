"""The receiver, one situation at a time."""

import pytest

from pstn_dispatch.fleet.protocol.messages import Arrival, Cancel, Key, Outcome, Start
from pstn_dispatch.fleet.protocol.receiver import Receiver

FIRST, SECOND, NEXT = Key("run", "one", 1), Key("run", "one", 2), Key("run", "two", 1)


@pytest.fixture
def receiver():
    return Receiver("boot")


def arrivals(receiver, now=10.0):
    return [(m.key, m.outcome, m.age) for m in receiver.report(now, uptime=now) if isinstance(m, Arrival)]


def test_a_command_is_obeyed_once_and_its_arrival_is_repeated_until_the_receipt(receiver):
    assert [receiver.on_start(Start(FIRST)), receiver.on_start(Start(FIRST))] == [True, False]
    receiver.finish(FIRST, Outcome.SUCCEEDED, 4.0)
    assert not receiver.on_start(Start(FIRST))
    assert arrivals(receiver, 5.0) + arrivals(receiver, 9.0) == [(FIRST, 0, 1.0), (FIRST, 0, 5.0)]
    receiver.on_receipt(FIRST)
    assert arrivals(receiver) == []


def test_a_command_for_another_process_or_a_busy_robot_is_not_obeyed(receiver):
    assert not receiver.on_start(Start(FIRST, "earlier boot"))
    assert receiver.on_start(Start(FIRST, "boot"))
    assert not receiver.on_start(Start(Key("another run", "one", 1)))
    assert receiver.in_hand == FIRST


@pytest.mark.parametrize(("outcome", "obeyed"), [(Outcome.SUCCEEDED, False), (Outcome.FAILED, True)])
def test_only_a_task_that_did_not_succeed_is_tried_again(receiver, outcome, obeyed):
    receiver.on_start(Start(FIRST))
    receiver.finish(FIRST, outcome, 4.0)
    assert receiver.on_start(Start(SECOND)) == obeyed
    assert arrivals(receiver) == ([] if obeyed else [(SECOND, outcome, 6.0)])


def test_a_cancel_that_overtakes_its_command_prevents_it(receiver):
    assert not receiver.on_cancel(Cancel(FIRST), 10.0)
    assert not receiver.on_start(Start(FIRST))
    assert arrivals(receiver) == [(FIRST, Outcome.CANCELLED, 0.0)]


def test_a_late_copy_of_an_old_command_does_not_displace_the_newest_arrival(receiver):
    for key in (FIRST, NEXT):
        receiver.on_start(Start(key))
        receiver.finish(key, Outcome.SUCCEEDED, 10.0)
    receiver.on_start(Start(FIRST))
    assert arrivals(receiver) == [(NEXT, Outcome.SUCCEEDED, 0.0)]


def test_a_cancel_that_finds_the_robot_busy_still_prevents_its_command(receiver):
    receiver.on_start(Start(FIRST))
    receiver.on_cancel(Cancel(SECOND), 1.0)
    receiver.finish(FIRST, Outcome.CANCELLED, 2.0)
    assert not receiver.on_start(Start(SECOND))
    assert arrivals(receiver) == [(SECOND, Outcome.CANCELLED, 9.0)]


def test_an_unavailable_robot_takes_a_command_only_once_it_is_available(receiver):
    receiver.set_available(False, "manual mode")
    assert not receiver.on_start(Start(FIRST))
    receiver.set_available(True)
    assert receiver.on_start(Start(FIRST))
