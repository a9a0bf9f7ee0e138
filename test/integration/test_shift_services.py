"""dispatcher/submit, dispatcher/control and dispatcher/orders, over real DDS."""

import math
import threading
import time

import pytest
from support.ros_graph import LinkedRobot, SmallestRobot
from support.ros_plans import write_plan
from support.shift_rig import ORDER, SITE, write

from pstn_dispatch.fleet.run import Run
from pstn_dispatch.msg import (
    Arrival,
    DispatcherHeartbeat,
    DispatcherStatus,
    OrderStatus,
    Role,
    ShiftStatus,
    TaskProgress,
    TaskStatus,
)
from pstn_dispatch.plan.formats.reading import parse_plan
from pstn_dispatch.ros import topics
from pstn_dispatch.ros.dispatcher.fleet_topics import FleetTopics
from pstn_dispatch.ros.dispatcher_node import DispatcherNode
from pstn_dispatch.ros.parameters import overrides
from pstn_dispatch.srv import Control, LoadPlan, SubmitOrder


class Desk:
    """A client of the dispatcher, made of nothing but its public topics and services."""

    def __init__(self, graph):
        self._graph, self._heard = graph, graph.listen(ShiftStatus, topics.ORDERS, topics.LATCHED)

    def submit(self, name, robot, text=ORDER, **terms):
        return self._graph.call("submit", request(name, robot, text, **terms), SubmitOrder)

    def control(self, action, target="", **terms):
        return self._graph.call("control", Control.Request(action=action, target=target, **terms), Control)

    def wait_for(self, condition):
        self._graph.wait_until(lambda: self._heard and condition(self._heard[-1]))
        return self._heard[-1]


def request(name, robot, text=ORDER, **terms):
    roles = [Role(role="carrier", robots=[robot])]
    return SubmitOrder.Request(text=text, source="order.yaml", name=name, roles=roles, **terms)


@pytest.fixture
def desk(graph):
    return Desk(graph)


@pytest.fixture
def shift(graph):
    return graph.dispatcher(plan=write(graph.folder, "site.yaml", SITE), shift=True, journal=graph.folder / "j.jsonl")


def test_orders_reach_robots_that_the_site_never_named_and_leave_the_status_when_done(graph, desk, shift):
    linked, smallest = LinkedRobot(graph, "amr-9"), SmallestRobot(graph, "plain")
    first = desk.submit("o1", "amr-9", priority=3)
    assert (first.success, first.order.name, first.order.priority) == (True, "o1", 3)
    assert first.order.chance > 0.9
    assert desk.submit("o2", "plain").success
    assert desk.submit("o3", "nowhere").success
    assert desk.submit("o1", "amr-9", priority=3).order.submitted == first.order.submitted

    status = desk.wait_for(lambda status: status.on_time == 1 and linked.commands)
    assert (smallest.tasks, linked.tasks) == (["o2/fetch", "o2/unload"], ["o1/fetch"])
    assert (linked.commands[0].run_id, linked.commands[0].has_goal) == (status.run_id, True)
    assert [(order.name, order.state) for order in status.finished] == [("o2", OrderStatus.ON_TIME)]
    assert [order.name for order in status.orders] == ["o1", "o3"]
    brief = graph.wait_for_status(lambda brief: [task.state for task in brief.tasks] == [TaskStatus.UNDERWAY])
    assert (brief.state, brief.tasks[0].name, brief.waiting_for) == (DispatcherStatus.RUNNING, "o1/fetch", ["nowhere"])
    graph.wait_until(lambda: "o2 finished on time" in shift.log)

    assert desk.control("cancel", "o1").success
    assert desk.control("cancel", "o3").success
    assert desk.wait_for(lambda status: status.cancelled == 2).orders == []
    assert linked.cancelled == ["o1/fetch"]
    assert graph.wait_for_status(lambda brief: not brief.tasks).waiting_for == []


def test_a_bad_request_is_refused_with_its_line_and_disturbs_nothing(graph, desk, shift):
    robot = LinkedRobot(graph, "amr_1")
    assert desk.submit("o1", "amr_1").success
    refusals = {
        "order.yaml:6": desk.submit("o2", "amr_1", ORDER.replace("aisle", "isle")),
        "another plan": desk.submit("o1", "amr_1", ORDER.replace("10 h", "9 h")),
        "cannot name an order": desk.submit("a/b", "amr_1"),
        "noon-ish": desk.submit("o3", "amr_1", due="noon-ish"),
        "amr-1": desk.submit("o4", "amr-1"),  # it would share the topics of amr_1
        "xxxxxxxx": desk.submit("o5", "x" * 300),
        "dance": desk.control("dance"),
        "o9": desk.control("cancel", "o9"),
        "underway": graph.call("load_plan", LoadPlan.Request(text=SITE), LoadPlan),
    }
    for words, answer in refusals.items():
        assert (answer.success, words in answer.message) == (False, True), answer.message
    graph.wait_until(lambda: robot.commands)
    robot.finish()
    graph.wait_until(lambda: robot.tasks == ["o1/fetch", "o1/unload"])
    assert [order.name for order in desk.wait_for(lambda status: status.orders).orders] == ["o1"]


def test_a_flood_of_reports_is_heard_and_the_next_command_still_goes(graph, desk, shift):
    robot = LinkedRobot(graph, "amr_1")
    desk.submit("o1", "amr_1")
    graph.wait_until(lambda: robot.commands)
    reports = graph.publisher(TaskProgress, "amr_1/progress")

    def flood():
        for _ in range(200):
            reports.publish(TaskProgress(task="o1/fetch", share=0.25))

    graph.node.create_timer(0.05, flood)
    desk.wait_for(lambda status: status.robots[0].progress == pytest.approx(0.25, abs=0.1))
    robot.finish()
    graph.wait_until(lambda: robot.tasks == ["o1/fetch", "o1/unload"])


def test_a_command_goes_out_while_an_order_is_being_prepared(graph, desk, monkeypatch):
    given = overrides({"shift": True, "discovery_time": 0.2})
    node = graph.host(lambda **options: DispatcherNode(parse_plan(SITE), parameter_overrides=given, **options))
    robot, began, may_end, prepare = LinkedRobot(graph, "amr_1"), [], threading.Event(), Run.prepare
    assert desk.submit("o1", "amr_1").success
    graph.wait_until(lambda: robot.commands)

    def prepare_slowly(run, order):
        began.append(order.name)
        may_end.wait(120)
        return prepare(run, order)

    monkeypatch.setattr(Run, "prepare", prepare_slowly)
    client = graph.node.create_client(SubmitOrder, topics.SUBMIT)
    graph.wait_until(client.service_is_ready)
    answers = [client.call_async(request("o2", "amr_2")) for _ in range(3)]
    graph.wait_until(lambda: began)
    robot.finish()
    graph.wait_until(lambda: "o1/unload" in robot.tasks)
    assert desk.control("pause").success
    assert not any(answer.done() for answer in answers)
    may_end.set()
    graph.wait_until(lambda: all(answer.done() for answer in answers))
    assert ([answer.result().success for answer in answers], began) == ([True] * 3, ["o2"])
    node.destroy_node()


def test_a_burst_of_orders_is_answered_in_full(graph, desk, shift):
    client = graph.node.create_client(SubmitOrder, topics.SUBMIT, qos_profile=topics.REQUESTS)
    desk.wait_for(lambda status: status.state == DispatcherStatus.RUNNING)
    graph.wait_until(client.service_is_ready)
    answers = [client.call_async(request(f"o{number}", f"robot_{number % 20}")) for number in range(60)]
    graph.wait_until(lambda: all(answer.done() for answer in answers))
    assert [answer.result().order.name for answer in answers] == [f"o{number}" for number in range(60)]
    desk.wait_for(lambda status: len(status.orders) == 60)
    graph.wait_until(lambda: all(graph.node.count_publishers(f"robot_{n}/start_command") for n in range(20)))


def test_robots_topics_are_made_and_dropped_a_few_at_a_time(graph):
    def with_topics():
        return [robot for robot in "abcdef" if graph.node.count_publishers(f"{robot}/start_command")]

    fleet = FleetTopics(graph.node, lambda *_: None)
    fleet.serve("ab")
    fleet.serve("bcdef", gradually=True)
    fleet.poll()
    assert [robot for robot in "abcdef" if robot in fleet] == ["b", "c"]
    graph.wait_until(lambda: fleet.poll() or with_topics() == list("bcdef"))


def test_a_simulated_clock_slows_to_real_time_while_only_a_person_can_help(graph, desk):
    site, began = write(graph.folder, "site.yaml", SITE), time.monotonic()
    graph.sim_robots(plan=site, speed=1e6, stalling_tasks="o1/fetch")
    graph.dispatcher(plan=site, shift=True, use_sim_time=True)
    desk.wait_for(lambda status: status.time > 1)
    assert desk.submit("o1", "amr_1").success
    stuck = desk.wait_for(lambda status: not math.isnan(status.robots[0].still_since))
    assert stuck.time < time.monotonic() - began + 60
    assert desk.control("retry", "o1/fetch").success
    assert desk.submit("o2", "amr_2", ORDER.replace("duration: 2", "duration: 5 h")).success
    assert desk.wait_for(lambda status: status.on_time == 2).time > 5 * 3600


def test_an_order_for_another_dispatchers_robot_is_refused(graph, desk, tmp_path):
    claims = graph.node.create_publisher(DispatcherHeartbeat, topics.HEARTBEAT, topics.CLAIMS)
    graph.node.create_timer(0.1, lambda: claims.publish(DispatcherHeartbeat(dispatcher_id="x", robots=["taken"])))
    graph.dispatcher(plan=write(tmp_path, "site.yaml", SITE), shift=True)
    graph.wait_until(claims.get_subscription_count)
    graph.wait_for_state(DispatcherStatus.RUNNING)
    graph.let_statuses_pass()
    assert "another dispatcher has taken" in desk.submit("o1", "taken").message
    assert desk.submit("o1", "amr_1").success


def test_a_single_plan_takes_actions_but_no_orders(graph, desk, tmp_path):
    dispatcher = graph.dispatcher(plan=write_plan(tmp_path, {"a": [("one", 1), ("two", 1)]}), give_up_after=600.0)
    robot = LinkedRobot(graph, "a")
    graph.wait_until(lambda: robot.commands)
    robot.finish(Arrival.FAILED, "a pallet is in the way")
    status = desk.wait_for(lambda status: status.failed_tasks)
    assert (status.takes_orders, "a pallet is in the way" in status.failed_tasks[0].cause) == (False, True)
    refused = desk.submit("o1", "a", ORDER.replace("goal: dock, duration: aisle", "duration: 5"))
    assert (refused.success, "shift" in refused.message) == (False, True)
    assert desk.control("retry", "one").success
    graph.wait_until(lambda: robot.tasks == ["one", "one"])
    assert desk.control("skip", "one").success
    graph.wait_until(lambda: robot.tasks == ["one", "one", "two"])
    robot.finish()
    graph.wait_for_state(DispatcherStatus.SUCCEEDED)
    assert "Traceback" not in dispatcher.log


def test_an_idle_dispatcher_refuses_orders_and_a_site_needs_a_shift(graph, desk):
    graph.dispatcher()
    assert "--shift" in desk.submit("o1", "amr_1").message
    assert not desk.control("pause").success
    assert "'shift'" in graph.call("load_plan", LoadPlan.Request(text=SITE), LoadPlan).message
    assert desk.wait_for(lambda status: True).state == DispatcherStatus.IDLE


def test_a_second_shift_gives_way_even_with_no_robots_in_common(graph, desk):
    first = graph.dispatcher(shift=True)
    graph.wait_for_state(DispatcherStatus.RUNNING)
    second = graph.dispatcher(shift=True, exit_when_done=True, discovery_time=5.0)
    assert graph.wait_for_exit(second) == 2
    assert ("another dispatcher has the orders" in second.log, first.status) == (True, None)


def test_a_plans_warnings_go_to_the_log_and_to_whoever_submitted_it(graph, desk):
    doubtful = SITE.replace("robots: [amr_1, amr_2]", ORDER) + "constraints: [{from: fetch.end, to: unload.start}]"
    dispatcher = graph.dispatcher(plan=write(graph.folder, "site.yaml", doubtful), shift=True)
    answer = desk.submit("o1", "amr_1", doubtful)
    assert (answer.success, answer.message.startswith("order.yaml:")) == (True, True)
    warnings = [line for line in dispatcher.log.splitlines() if line.startswith("[WARN]")]
    assert all(any(f"{name}.yaml:" in line for line in warnings) for name in ("site", "order"))
