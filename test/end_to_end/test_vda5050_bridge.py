"""The bridge between a real dispatcher, a real mosquitto and the virtual vehicles of vda-5050-lib."""

import json

import pytest
from support.shift_rig import Command
from support.vda5050_rig import ROOT, Hall

from pstn_dispatch.fleet.journal.reading import read_journal
from pstn_dispatch.msg import RobotCondition, TaskProgress

SITE = ROOT / "config" / "vda5050_site.yaml"
EXAMPLE = ROOT / "config" / "vda5050_plan.yaml"
PICK = {"actionType": "pick", "actionParameters": {"stationType": "floor", "loadType": "EPAL", "duration": 1}}
FAR = {"x": 10, "y": 30}  # a drive of about three seconds


@pytest.fixture
def hall(tmp_path):
    with Hall(tmp_path) as opened:
        yield opened


def dispatch(graph, plan):
    return graph.dispatcher(plan=plan, journal=graph.folder / "run.jsonl", exit_when_done=True, policy="early")


def dispatch_one(graph, robot, task, **places):
    plan = graph.folder / "plan.json"
    plan.write_text(json.dumps({"version": 1, "places": places, "robots": {robot: {"tasks": [task]}}}))
    return dispatch(graph, plan)


def dispatch_tugger(graph, **options):
    """One task: a drive to FAR, and a pick."""
    task = {"name": "fetch", "goal": "far", "payload": {"actions": [PICK]}, "duration": 5, "retries": 0, **options}
    return dispatch_one(graph, "tugger", task, far=FAR)


def attempts_of(graph, dispatcher):
    graph.wait_for_exit(dispatcher)
    return read_journal(graph.folder / "run.jsonl").attempts


def outcomes_of(graph, dispatcher):
    return [attempt.outcome for attempt in attempts_of(graph, dispatcher)]


def wait_for_drive(graph, hall):
    graph.wait_until(lambda: any(state["driving"] for state in hall.tap.heard("T-001", "state")))


def wait_for_condition(graph, conditions, reason):
    graph.wait_until(lambda: conditions and (conditions[-1].available, conditions[-1].reason) == (not reason, reason))


def run_the_example(graph):
    """As one order of a shift. Gives the attempts by their tasks' names in the plan."""
    journal = graph.folder / "run.jsonl"
    with Command(graph, "run", SITE, "--shift", "--policy", "early", "--journal", journal) as shift:
        shift.wait_for("starts, under early")
        with Command(graph, "submit", EXAMPLE, "--name", "o1", "--wait") as order:
            assert order.status == 0, order.output + order.log + shift.log
    return {attempt.task.removeprefix("o1/"): attempt for attempt in read_journal(journal).attempts}


def test_two_vehicles_and_a_ros_robot_finish_a_rendezvous_a_station_and_a_pick(graph, hall):
    forklift, tugger = hall.vehicle("F-001"), hall.vehicle("T-001")
    progress = graph.listen(TaskProgress, "forklift/progress")
    hall.bridge(graph)
    graph.sim_robots(plan=SITE, robots="inspector")

    done = run_the_example(graph)

    assert [(attempt.number, attempt.outcome) for attempt in done.values()] == [(1, "succeeded")] * 7
    assert (forklift.actions, len(forklift.orders), len(tugger.orders)) == (["pick", "drop"], 4, 2)
    assert done["collect"].start >= done["set_down"].end  # only the station keeps these apart
    assert abs(done["haul"].end - done["attend"].end) <= 10
    orders = {order["orderId"]: order for order in hall.tap.heard("F-001", "order")}.values()
    routes = [[node["nodeId"] for node in order["nodes"]] for order in orders]
    assert routes == [["N1", "N2", "N3"], ["N3", "N2", "N4"], ["N4"], ["N4", "N2", "N1"]]
    last_position = hall.tap.heard("T-001", "state")[-1]["agvPosition"]
    assert (last_position["x"], last_position["y"]) == (10, 3)
    assert any(0 < report.share < 1 for report in progress)


def test_an_order_outlasts_a_killed_broker(graph, hall):
    tugger, bridge = hall.vehicle("T-001"), hall.bridge(graph)
    dispatcher = dispatch_tugger(graph)
    wait_for_drive(graph, hall)
    hall.broker.kill()
    graph.wait_until(lambda: tugger.actions and "no connection to the broker" in bridge.log)
    hall.broker.start()
    assert outcomes_of(graph, dispatcher) == ["succeeded"]
    assert (len(tugger.orders), tugger.actions) == (1, ["pick"])


def test_a_killed_vehicle_is_shown_offline_and_its_forgotten_order_fails(graph, hall):
    tugger, conditions = hall.vehicle("T-001", time_lapse=0.5), graph.listen(RobotCondition, "tugger/condition")
    hall.bridge(graph)
    dispatcher = dispatch_tugger(graph, retries=1, retry_delay=0)
    wait_for_drive(graph, hall)
    tugger.kill()
    wait_for_condition(graph, conditions, "offline")
    tugger.start(time_lapse=20)
    first, second = attempts_of(graph, dispatcher)
    assert (first.outcome, second.outcome) == ("failed", "succeeded")
    assert "dropped the order" in first.detail
    assert (len(set(tugger.orders)), tugger.actions) == (2, ["pick"])


@pytest.mark.parametrize(
    ("state_dir", "retries", "outcomes"), [("state", 0, ["succeeded"]), ("elsewhere", 1, ["lost", "succeeded"])]
)
def test_a_killed_bridge_takes_the_order_up_with_or_without_its_files(graph, hall, state_dir, retries, outcomes):
    tugger, bridge = hall.vehicle("T-001", time_lapse=3), hall.bridge(graph)
    dispatcher = dispatch_tugger(graph, retries=retries, retry_delay=0)
    wait_for_drive(graph, hall)
    bridge.kill()
    hall.bridge(graph, state_dir)
    assert outcomes_of(graph, dispatcher) == outcomes
    assert (len(tugger.orders), tugger.actions) == (1, ["pick"])
    assert {order["orderId"] for order in hall.tap.heard("T-001", "order")} == set(tugger.orders)


def test_an_abort_stops_the_vehicle_before_its_pick(graph, hall):
    tugger = hall.vehicle("T-001", time_lapse=0.5)
    hall.bridge(graph)
    dispatcher = dispatch_tugger(graph)
    wait_for_drive(graph, hall)
    graph.call("abort")
    assert outcomes_of(graph, dispatcher) == ["cancelled"]
    graph.wait_until(lambda: not hall.tap.heard("T-001", "state")[-1]["nodeStates"])
    assert hall.tap.heard("T-001", "state")[-1]["agvPosition"]["y"] < FAR["y"]
    assert tugger.actions == []


def test_after_a_cancel_between_nodes_the_next_order_goes_on_from_there(graph, hall):
    forklift = hall.vehicle("F-001", time_lapse=0.6)  # it takes five seconds to the rack
    hall.bridge(graph)
    task = {"name": "creep", "goal": "rack", "duration": 1, "timeout": 1.5, "retries": 30, "retry_delay": 0}
    *cancelled, last = outcomes_of(graph, dispatch_one(graph, "forklift", task, rack={"x": 3, "y": 3}))
    assert (set(cancelled), last) == ({"timed_out"}, "succeeded")
    assert len(forklift.orders) == len(set(forklift.orders)) > 1
    assert {node["nodeId"] for order in hall.tap.heard("F-001", "order") for node in order["nodes"]} == {
        "N1",
        "N2",
        "N3",
    }


def test_a_stopped_vehicle_gets_no_order_and_a_rejection_is_told_in_its_words(graph, hall):
    tugger, conditions = hall.vehicle("T-001"), graph.listen(RobotCondition, "tugger/condition")
    bridge = hall.bridge(graph)
    wait_for_condition(graph, conditions, "")
    tugger.change(safetyState={"eStop": "MANUAL", "fieldViolation": False})
    wait_for_condition(graph, conditions, "emergency stop")
    dispatcher = dispatch_tugger(graph, payload={"actions": [{"actionType": "fly"}]})
    graph.wait_until(lambda: graph.statuses)
    tugger.change(safetyState={"eStop": "NONE", "fieldViolation": False}, operatingMode="MANUAL")
    wait_for_condition(graph, conditions, "manual mode")
    hall.tap.publish("F-001", "state", '{"orderId": [')
    graph.wait_until(lambda: "'forklift' sent a message on 'state' that is ignored" in bridge.log)
    graph.let_statuses_pass()
    assert hall.tap.heard("T-001", "order") == []
    tugger.change(operatingMode="AUTOMATIC")
    (attempt,) = attempts_of(graph, dispatcher)
    assert attempt.detail == "the vehicle rejected the order: orderError: order action is not executable: not supported"


def test_a_second_bridge_for_the_same_vehicles_is_refused(graph, hall):
    first = hall.bridge(graph)
    graph.wait_until(lambda: "connected to the broker" in first.log)
    second = hall.bridge(graph)
    assert graph.wait_for_exit(second) == 2
    assert "another bridge on this host commands the vehicle of 'forklift'" in second.log
