"""The state machine between the dispatcher and one vehicle."""

import json
import math
import os
import random
import re
from contextlib import closing

import pytest
from support.vda5050_model import Bench, command, error

from pstn_dispatch.fleet.protocol.messages import Outcome
from pstn_dispatch.fleet.vda5050.memory import InHand, Memory
from pstn_dispatch.fleet.vda5050.vehicle import CLAIM_TIME

SUCCESS = (Outcome.SUCCEEDED, "")


@pytest.fixture
def bench():
    return Bench()


def failure_of(bench):
    ((outcome, detail),) = bench.endings
    assert outcome == Outcome.FAILED
    return detail


def test_success_needs_the_last_node_and_every_action(bench):
    bench.begin(command("pick", "drop"), steps=3)
    assert (bench.model.done, bench.endings) == (["pick"], [])
    bench.drive(1)
    assert bench.endings == [SUCCESS]


def test_the_same_order_is_resent_until_it_is_echoed(bench):
    bench.call("start", command())
    bench.wait(2)
    bench.exchange()
    bench.wait(5)
    assert [order.pop("headerId") for order in bench.orders] == [0, 1, 2]
    assert len({json.dumps({**order, "timestamp": ""}) for order in bench.orders}) == 1


def test_an_order_that_is_never_echoed_fails_and_is_cancelled(bench):
    bench.call("start", command())
    bench.wait(31)
    assert "did not acknowledge the order in 30 s" in failure_of(bench)
    bench.exchange()
    assert not bench.model.busy
    assert bench.vehicle.blocking_reason == ""


@pytest.mark.parametrize("actions", [(), ("pick",)])
def test_an_order_cancelled_at_the_vehicle_is_no_success(bench, actions):
    bench.begin(command(*actions))
    bench.model.drop_order()
    bench.report()
    bench.wait(2)
    assert "before its last node" in failure_of(bench)


def test_a_vehicle_may_look_idle_for_a_moment(bench):
    bench.call("start", command())
    bench.report(orderId=bench.orders[0]["orderId"])
    bench.wait(1)
    bench.model.state["orderId"] = ""
    bench.exchange()
    bench.wait(5)
    bench.drive()
    assert bench.endings == [SUCCESS]


def test_a_failed_action_is_told_and_a_retry_repeats_none_that_finished(bench):
    bench.begin(command("pick", "drop", "beep"), steps=3)
    drop = bench.model.state["actionStates"][1]
    drop |= {"actionStatus": "FAILED", "resultDescription": "no room"}
    bench.report(errors=[error("forkError", description="blocked", actionId=drop["actionId"])])
    assert failure_of(bench) == "the action 'drop' failed: no room; forkError: blocked"
    assert bench.vehicle.blocking_reason.startswith("stopping")
    bench.exchange()
    bench.begin(command("pick", "drop", "beep", attempt=2), steps=10)
    assert (bench.endings[1:], bench.model.done) == ([SUCCESS], ["pick", "drop", "beep"])


@pytest.mark.parametrize("referenced", [True, False])
def test_a_rejection_fails_in_the_vehicles_words_and_spares_the_next_order(bench, referenced):
    bench.call("start", command())
    order = bench.on_the_way.pop()
    references = {"orderId": order["orderId"]} if referenced else {}
    bench.report(errors=[error("noRouteError", description="Gang gesperrt", **references)])
    assert failure_of(bench) == "the vehicle rejected the order: noRouteError: Gang gesperrt"
    bench.call("start", command(attempt=2))
    bench.report()
    bench.exchange()
    bench.drive()
    assert bench.endings[1:] == [SUCCESS]


@pytest.mark.parametrize(
    "unrelated",
    [error("orderError", orderId="older"), error("batteryLow"), error("validationError", topic="instantActions")],
)
def test_a_new_warning_of_something_else_is_no_rejection(bench, unrelated):
    bench.call("start", command())
    bench.report(errors=[unrelated])
    bench.exchange()
    bench.drive()
    assert bench.endings == [SUCCESS]


def test_a_fatal_error_fails_the_attempt_and_clears_the_order(bench):
    bench.begin(command())
    bench.report(errors=[{**error("laser", "FATAL", "dirty"), "errorHint": "wipe it"}])
    assert failure_of(bench) == "the vehicle has a fatal error: laser: dirty (wipe it)"
    bench.exchange()
    assert (bench.model.busy, bench.vehicle.blocking_reason) == (False, "fatal error: laser: dirty (wipe it)")
    bench.report(errors=[])
    assert bench.vehicle.blocking_reason == ""


def test_a_cancel_is_resent_and_ends_only_once_the_vehicle_stands(bench):
    bench.begin(command("pick"))
    bench.call("cancel")
    bench.on_the_way.clear()
    bench.wait(1)
    bench.deliver()
    bench.report(driving=True)
    bench.wait(3)
    assert (len(bench.cancels), bench.endings) == (2, [])
    bench.report(driving=False)
    assert bench.endings == [(Outcome.CANCELLED, "")]


def test_an_order_that_beats_its_cancel_succeeds_once_the_cancel_is_answered(bench):
    bench.begin(command())
    bench.call("cancel")
    bench.drive()
    assert bench.endings == []
    bench.report(errors=[error("noOrderToCancel")])
    assert bench.endings == [SUCCESS]


def test_an_order_that_its_cancel_overtook_is_cancelled_when_it_shows(bench):
    bench.call("start", command("pick"))
    late = bench.on_the_way.pop()
    bench.call("cancel")
    bench.exchange()
    bench.model.receive(late)
    bench.report()
    bench.exchange()
    bench.drive()
    assert (bench.endings, bench.model.done) == ([(Outcome.CANCELLED, "")], [])


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"operatingMode": "MANUAL"}, "manual mode"),
        ({"operatingMode": "SERVICE"}, "service mode"),
        ({"safetyState": {"eStop": "REMOTE"}}, "emergency stop"),
        ({"safetyState": {"eStop": "NONE", "fieldViolation": True}}, "its protective field is violated"),
        ({"paused": True}, "paused"),
        ({"agvPosition": {"x": 0, "y": 0, "positionInitialized": False}}, "it does not know its position"),
        ({"agvPosition": {"x": math.nan, "y": 0}}, "it does not know its position"),
        ({"agvPosition": {"x": 0, "y": 0, "mapId": "yard"}}, "on the map 'yard', not 'hall'"),
        ({"orderId": "theirs", "nodeStates": [{}]}, "busy with the order 'theirs'"),
    ],
)
def test_a_vehicle_that_cannot_work_says_why_and_is_sent_nothing(bench, change, reason):
    before = {**bench.model.state, "paused": False}
    bench.report(**change)
    bench.call("start", command())
    bench.wait(20)
    assert (bench.vehicle.blocking_reason, bench.sent) == (reason, [])
    bench.report(**before)
    assert len(bench.orders) == 1


def test_a_silent_vehicle_is_asked_and_then_offline(bench):
    bench.wait(44)
    assert {message["actions"][0]["actionType"] for message in bench.sent} == {"stateRequest"}
    assert bench.vehicle.blocking_reason == ""
    bench.wait(2)
    assert bench.vehicle.blocking_reason == "offline: it has sent no state for 45 s"


def test_a_retained_state_does_not_bring_a_vehicle_online(bench):
    bench.restart_bridge()
    bench.call("hear", "state", bench.model.report(), retained=True)
    assert bench.vehicle.blocking_reason.startswith("offline")


def test_a_vehicle_that_stays_offline_fails_its_attempt_and_the_retry_finds_the_work_done(bench):
    bench.begin(command("pick"))
    bench.connection("CONNECTIONBROKEN")
    bench.wait(61)
    assert failure_of(bench) == "the vehicle has been offline for 60 s"
    bench.drive()
    bench.call("start", command("pick", attempt=2))
    assert (bench.endings[1:], len(bench.orders)) == ([SUCCESS], 1)


def test_the_brokers_absence_fails_nothing(bench):
    bench.begin(command())
    bench.call("on_broker", False)
    bench.wait(600)
    bench.call("on_broker", True)
    bench.drive()
    assert bench.endings == [SUCCESS]


def test_an_unechoed_order_is_not_repeated_to_a_vehicle_that_has_restarted(bench):
    bench.report()
    bench.call("start", command("pick"))
    bench.deliver()
    bench.model.reboot()
    bench.report()
    bench.wait(5)
    assert "restarted" in failure_of(bench)
    assert len(bench.orders) == 1


@pytest.mark.parametrize("steps_unseen", [0, 10])
@pytest.mark.parametrize(("attempt", "resumed"), [(1, True), (1, False), (2, False)])
def test_a_restarted_bridge_adopts_the_order(bench, steps_unseen, attempt, resumed):
    bench.begin(command("pick"))
    for _ in range(steps_unseen):
        bench.model.step()
    bench.restart_bridge()
    bench.call("start", command("pick", attempt=attempt), resumed=resumed)
    bench.drive()
    assert (bench.endings, len(bench.orders), bench.cancels) == ([SUCCESS], 1, [])


def test_a_resumed_command_that_the_vehicle_lacks_is_not_sent(bench):
    bench.call("start", command(), resumed=True)
    assert "does not have the order" in failure_of(bench)
    assert bench.orders == []


def test_an_order_from_before_a_restart_is_cancelled_before_another_task(bench):
    bench.begin(command("pick"))
    bench.restart_bridge()
    bench.report()
    assert bench.vehicle.blocking_reason == ""
    bench.call("start", command(task="other"))
    bench.wait(3)
    assert len(bench.orders) == 1
    bench.exchange()
    bench.exchange()
    bench.drive()
    assert (bench.endings, bench.model.done, bench.model.refused) == ([SUCCESS], [], [])


@pytest.mark.parametrize(("steps", "done"), [(1, []), (2, ["pick"])])
def test_an_order_that_no_task_claims_is_cancelled_unless_its_actions_have_begun(bench, steps, done):
    bench.begin(command("pick"), steps)
    bench.restart_bridge()
    bench.report()
    bench.wait(CLAIM_TIME)
    bench.exchange()
    bench.drive()
    assert bench.model.done == done


def test_positions_become_shares_of_the_way(bench):
    bench.begin(command())
    bench.report(agvPosition={"x": 2.5, "y": 0})
    bench.call("hear", "visualization", b'{"agvPosition": {"x": 6, "y": 0}}')
    bench.call("hear", "visualization", b'{"velocity": {}}')
    assert bench.shares[-3:] == pytest.approx([0.25, 0.6, 0.6])


def test_no_malformed_message_changes_anything(bench):
    bench.begin(command("pick"))
    whole = json.loads(bench.model.report())
    broken = [b"", b"\xff\xfe", b"[]", b"null", b"[" * 100_000, b'{"orderId": ', b"9" * 5000]
    for key in ("orderId", "nodeStates", "edgeStates", "actionStates", "errors", "safetyState", "operatingMode"):
        broken += [json.dumps({**whole, key: wrong}).encode() for wrong in (None, 7, [7], {"a": 1})]
    for payload in broken:
        for topic in ("state", "connection", "visualization"):
            bench.call("hear", topic, payload)
    assert (bench.endings, bench.vehicle.blocking_reason) == ([], "")
    assert "sent a message on 'state' that is ignored: 'nodeStates' is missing" in bench.warnings
    bench.drive()
    assert bench.endings == [SUCCESS]


def test_any_task_name_gives_a_short_id_of_its_own():
    names = ["o17/fetch", "o17_fetch", "o17 fetch", "取货", "放货", "#+", "x" * 999, "x" * 1000, "a.1"]
    found = set()
    for name in names:
        bench = Bench()
        bench.call("start", command(task=name))
        found.add(bench.orders[0]["orderId"])
    assert len(found) == len(names)
    assert all(re.fullmatch(r"[A-Za-z0-9_.-]{1,30}", order_id) for order_id in found)


@pytest.mark.parametrize("seed", range(300))
def test_no_action_runs_twice_and_nothing_hangs_through_loss_cancels_and_restarts(seed):
    draw, bench = random.Random(seed), Bench()
    work = [(f"pick {number}", f"drop {number}") for number in range(3)]
    for number, actions in enumerate(work):
        attempt, in_hand, bench.endings = 0, None, []
        while SUCCESS not in bench.endings:
            assert bench.now < 2000
            if bench.endings:
                in_hand, bench.endings = None, []
            if in_hand is None and not bench.vehicle.blocking_reason:
                attempt += 1
                in_hand = command(*actions, task=f"task {number}", attempt=attempt, goal=(number + 1, 0))
                bench.call("start", in_hand)
            elif (fault := draw.random()) < 0.03:
                bench.restart_bridge()
                if in_hand and draw.random() < 0.5:
                    bench.call("start", in_hand, resumed=True)
                else:
                    in_hand = None
            elif fault < 0.06:
                bench.call("cancel")
            elif fault < 0.09:
                bench.connection("CONNECTIONBROKEN")
            bench.on_the_way = [message for message in bench.on_the_way if draw.random() > 0.3]
            bench.deliver()
            if draw.random() < 0.3:
                bench.model.step()
            if draw.random() < 0.5:
                bench.report()
            bench.wait(0.5)
        assert bench.model.state["agvPosition"]["x"] == number + 1
    assert bench.model.done == [action for actions in work for action in actions]
    assert bench.model.refused == []


@pytest.mark.parametrize(("robot", "bytes_lost", "recalled"), [("agv", 0, True), ("agv", 9, False), ("new", 0, False)])
def test_the_command_in_hand_is_recalled_only_whole_and_for_its_own_robot(tmp_path, robot, bytes_lost, recalled):
    in_hand = InHand(command("pick"), "boot", 12.5)
    with closing(Memory(tmp_path, "vehicle", "agv")) as memory:
        memory.keep(in_hand)
    os.truncate(memory.path, memory.path.stat().st_size - bytes_lost)
    with closing(Memory(tmp_path, "vehicle", robot)) as memory:
        assert memory.recall() == (in_hand if recalled else None)
