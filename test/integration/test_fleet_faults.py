"""Pauses, restarts, outages, reloads and rivals, as robots and operators meet them over real DDS."""

import resource
import time
from functools import partial
from pathlib import Path

import pytest
from rclpy.clock import Clock
from rclpy.duration import Duration
from rclpy.parameter import Parameter
from support.ros_graph import LinkedRobot, ScriptedRobot
from support.ros_plans import after, write_plan

from pstn_dispatch import load_plan
from pstn_dispatch.fleet.journal.reading import read_journal
from pstn_dispatch.msg import Arrival, DispatcherHeartbeat, DispatcherStatus, RobotStatus, TaskStatus
from pstn_dispatch.ros import topics
from pstn_dispatch.ros.dispatcher_node import DispatcherNode
from pstn_dispatch.ros.robot_link import RobotLink
from pstn_dispatch.srv import LoadPlan

RELEASED_JOURNAL = Path(__file__).parents[1] / "data" / "journal_version_1.jsonl"
OVER = (DispatcherStatus.SUCCEEDED, DispatcherStatus.FAILED)


@pytest.fixture
def plan(tmp_path):
    return write_plan(tmp_path, {"a": [("one", 1)]})


def load(graph, plan):
    return graph.call("load_plan", LoadPlan.Request(path=plan), LoadPlan)


def wait_for_task(graph, state, number=0):
    return graph.wait_for_status(lambda status: status.tasks and status.tasks[number].state == state)


def test_an_unacknowledged_command_is_not_resent_in_a_pause(graph, plan):
    graph.dispatcher(plan=plan)
    robot = ScriptedRobot(graph, "a")
    graph.wait_until(lambda: robot.commands)
    graph.call("pause")
    graph.let_statuses_pass(2)
    robot.commands.clear()
    graph.let_statuses_pass(2)
    assert robot.commands == []
    graph.call("resume")
    assert graph.wait_until(lambda: robot.commands)[0].attempt == 1


def test_a_retry_does_not_start_when_a_slow_robot_stops_in_a_pause(graph, tmp_path):
    plan = write_plan(tmp_path, {"a": [("one", 1, {"timeout": 2, "retries": 2})]})
    graph.dispatcher(plan=plan, cancel_timeout=0.1, retry_delay=0)
    started = []
    link = RobotLink(graph.node, "a", started.append, heartbeat_period=0.1)
    graph.wait_for_status(lambda status: status.tasks[0].attempt == 2)
    graph.call("pause")
    graph.let_statuses_pass(2)
    link.finish(started[0], Arrival.CANCELLED)
    graph.let_statuses_pass(2)
    assert len(started) == 1
    graph.call("resume")
    graph.wait_until(lambda: len(started) == 2)


def test_a_drive_that_is_taken_over_in_a_pause_is_sent_again_at_no_cost(graph, plan):
    graph.dispatcher(plan=plan)
    robot = LinkedRobot(graph, "a")
    wait_for_task(graph, TaskStatus.UNDERWAY)
    graph.call("pause")
    robot.finish(Arrival.FAILED, "another goal")
    graph.wait_for_status(lambda status: status.tasks[0].state != TaskStatus.UNDERWAY)
    assert graph.call("resume").success
    graph.wait_until(lambda: robot.tasks == ["one", "one"])


def test_two_overlapping_processes_never_get_the_same_attempt(graph, plan):
    dispatcher = graph.dispatcher(plan=plan, wait_for_start=True, silence_timeout=1.5)
    old = ScriptedRobot(graph, "a", "old")
    graph.wait_for_status(lambda status: status.robots[0].state == RobotStatus.ALIVE)
    ScriptedRobot(graph, "a", "new", uptime=5)
    graph.wait_until(lambda: "a new process" in dispatcher.log)
    graph.call("start")
    graph.wait_until(lambda: old.commands)
    old.mute = True
    graph.wait_until(lambda: graph.statuses[-1].state in OVER or old.commands[-1].boot_id == "new")
    assert {command.boot_id for command in old.commands} == {"old"}


def test_a_boot_id_that_is_used_again_does_not_make_an_arrival_early(graph, plan):
    graph.dispatcher(plan=plan)
    robot = ScriptedRobot(graph, "a")
    robot.take(graph.wait_until(lambda: robot.commands)[0])
    robot.born = time.monotonic()
    still_driving = graph.wait_for_status(lambda status: status.time > 1).time
    robot.arrive()
    assert graph.wait_for_state(DispatcherStatus.SUCCEEDED).tasks[0].end >= still_driving


def test_a_step_of_the_system_clock_neither_skips_a_gap_nor_times_out_a_drive(graph, tmp_path, monkeypatch):
    robots = {"a": [("one", 1), ("two", 1)], "b": [("drive", 100, {"timeout": 1000})]}
    plan = load_plan(write_plan(tmp_path, robots, [after("one", "two", gap=1000)]))
    given = [Parameter("estimate_success", value=False), Parameter("discovery_time", value=0.2)]
    a, b = LinkedRobot(graph, "a", seconds=0.01), LinkedRobot(graph, "b")
    node = graph.host(partial(DispatcherNode, plan, parameter_overrides=given))
    try:
        wait_for_task(graph, TaskStatus.SUCCEEDED)
        now = Clock.now
        monkeypatch.setattr(Clock, "now", lambda clock: now(clock) + Duration(seconds=3600))
        assert graph.let_statuses_pass(3).time < 1000
        assert (a.tasks, b.cancelled) == (["one"], [])
        assert not node.set_parameters([Parameter("use_sim_time", value=True)])[0].successful
    finally:
        node.destroy_node()


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="limits another process's files, which needs Linux")
def test_abort_cancels_although_the_disk_is_full(graph, tmp_path):
    plan = write_plan(tmp_path, {"a": [("one", 1)], "b": [("drive", 100)]}, name="n" * 200)
    journal = tmp_path / "run.jsonl"
    dispatcher, a, b = graph.dispatcher(plan=plan, journal=journal), LinkedRobot(graph, "a"), LinkedRobot(graph, "b")
    graph.wait_until(lambda: a.commands and b.commands)
    room = journal.stat().st_size
    resource.prlimit(dispatcher.process.pid, resource.RLIMIT_FSIZE, (room, room))
    a.finish()
    graph.wait_until(lambda: "cannot write the journal" in dispatcher.log)
    assert "the journal cannot be written" in graph.call("abort").message
    assert graph.wait_for_exit(dispatcher) == 2
    assert b.cancelled == ["drive"]


def test_a_task_that_is_finished_by_hand_does_not_block_the_next_plan(graph, plan):
    graph.dispatcher(plan=plan, resend_period=5.0)
    robot = LinkedRobot(graph, "a")
    wait_for_task(graph, TaskStatus.UNDERWAY)
    graph.publisher(Arrival, "a/arrival").publish(Arrival(task="one"))
    graph.wait_for_state(DispatcherStatus.SUCCEEDED)
    run_id = load(graph, plan).run_id
    graph.wait_until(lambda: robot.commands[-1].run_id == run_id)


def test_abort_frees_a_robot_from_a_dead_dispatchers_run(graph, plan):
    first, robot = graph.dispatcher(plan=plan), LinkedRobot(graph, "a")
    graph.wait_until(lambda: robot.commands)
    first.stop()
    graph.dispatcher(plan=plan)
    graph.wait_for_status(lambda status: "busy with another run" in status.detail)
    graph.call("abort")
    graph.wait_until(lambda: robot.cancelled == ["one"])


def test_a_plan_that_is_about_to_begin_is_not_replaced(graph, plan):
    graph.dispatcher(discovery_time=600.0)
    first, second = load(graph, plan), load(graph, plan)
    assert (first.success, second.success) == (True, False)
    assert graph.let_statuses_pass(2).run_id == first.run_id


def test_a_plan_that_waits_for_a_robot_is_replaced_with_a_trace(graph, plan, tmp_path):
    graph.dispatcher(journal=tmp_path / "run.jsonl")
    first = load(graph, plan)
    graph.wait_for_status(lambda status: "waiting for a" in status.detail)
    second = load(graph, plan)
    assert first.run_id in second.message
    assert second.run_id in read_journal(tmp_path / "run.jsonl").finished.reason


def test_a_restart_goes_on_with_the_plan_that_came_by_load_plan(graph, plan, tmp_path):
    journal, later = tmp_path / "run.jsonl", write_plan(tmp_path, {"a": [("x", 1), ("y", 1)]}, name="later")
    first, robot = graph.dispatcher(plan=plan, journal=journal), LinkedRobot(graph, "a")
    graph.wait_until(lambda: robot.commands)
    robot.finish()
    graph.wait_for_state(DispatcherStatus.SUCCEEDED)
    load(graph, later)
    graph.wait_until(lambda: "x" in robot.tasks)
    first.stop()
    graph.dispatcher(plan=plan, journal=journal, resume=True)
    robot.finish()
    graph.wait_until(lambda: robot.tasks == ["one", "x", "y"])


def test_a_dead_robots_held_task_is_settled_by_hand(graph, tmp_path):
    robots = {"a": [("one", 1)], "b": [("two", 1, {"goal": "dock"})]}
    plan = write_plan(tmp_path, robots, [after("one", "two")], places={"dock": {"x": 0, "y": 0}})
    graph.dispatcher(plan=plan, silence_timeout=1.0)
    a, b = LinkedRobot(graph, "a"), ScriptedRobot(graph, "b")
    graph.wait_until(lambda: a.commands)
    b.mute = True
    graph.wait_for_status(lambda status: status.robots[1].state == RobotStatus.SILENT)
    a.finish()
    wait_for_task(graph, TaskStatus.COMMANDED, 1)
    graph.publisher(Arrival, "b/arrival").publish(Arrival(task="two"))
    graph.wait_for_state(DispatcherStatus.SUCCEEDED)


def test_a_drive_that_ends_in_an_outage_counts_when_it_ended(graph, tmp_path):
    plan = write_plan(tmp_path, {"a": [("one", 0.1, {"timeout": 1.5, "retries": 1})]}, deadline=1.5)
    graph.dispatcher(plan=plan, silence_timeout=1.0, cancel_timeout=0.2, stop_on_violation=True)
    robot = ScriptedRobot(graph, "a")
    robot.take(graph.wait_until(lambda: robot.commands)[0])
    robot.mute, ended = True, time.monotonic()
    graph.wait_for_status(lambda status: status.time > 2.5 or status.state in OVER)
    robot.mute = False
    robot.arrive(age=time.monotonic() - ended)
    status = graph.wait_for_status(lambda status: status.state in OVER)
    assert (status.state, status.tasks[0].attempt) == (DispatcherStatus.SUCCEEDED, 1)


@pytest.mark.parametrize("latched", [False, True], ids=["says nothing", "holds a dead dispatcher's claim"])
def test_a_publisher_that_is_no_live_dispatcher_does_not_stop_one(graph, plan, latched):
    bridge = graph.node.create_publisher(DispatcherHeartbeat, topics.HEARTBEAT, topics.CLAIMS)
    if latched:
        bridge.publish(DispatcherHeartbeat(dispatcher_id="dead", commanding=True, robots=["a"]))
    LinkedRobot(graph, "a", seconds=0.01)
    assert graph.wait_for_exit(graph.dispatcher(plan=plan, discovery_time=1.0, exit_when_done=True)) == 0


def test_a_released_simulations_journal_is_refused_in_real_time_and_left_as_it_is(graph, tmp_path):
    text = "".join(RELEASED_JOURNAL.read_text().splitlines(keepends=True)[:9])
    (journal := tmp_path / "run.jsonl").write_text(text)
    (plan := tmp_path / "plan.yaml").write_text(read_journal(journal).header.plan)
    dispatcher = graph.dispatcher(plan=plan, journal=journal, resume=True)
    assert graph.wait_for_exit(dispatcher) == 2
    assert "--sim" in dispatcher.log
    assert journal.read_text() == text


def test_it_says_where_a_missing_robot_was_seen(graph, tmp_path):
    graph.dispatcher(plan=write_plan(tmp_path, {"stray": [("one", 1)]}))
    ScriptedRobot(graph, "stray/stray")
    graph.wait_for_status(lambda status: f"seen in the namespace {graph.namespace}/stray," in status.detail)
