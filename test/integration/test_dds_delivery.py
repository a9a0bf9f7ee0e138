"""Commands and arrivals between separate processes, over real DDS."""

import math
import re
import subprocess
import sys
from pathlib import Path

import pytest
from rosgraph_msgs.msg import Clock
from support.ros_graph import LinkedRobot, SmallestRobot
from support.ros_plans import after, relay, write_plan

from pstn_dispatch.fleet.journal.reading import read_journal
from pstn_dispatch.fleet.journal.records import RobotNews
from pstn_dispatch.msg import Arrival, DispatcherStatus, RobotStatus, StartCommand, TaskStatus
from pstn_dispatch.ros.robot_link import RobotLink


def test_dispatcher_and_robots_in_separate_processes_finish_a_plan(graph, tmp_path):
    plan, order = relay(tmp_path)
    journal = tmp_path / "run.jsonl"
    graph.sim_robots(plan=plan, robots=["robot_a", "robot_b"])
    graph.sim_robots(plan=plan, robots="robot_c", loss_rate=0.3)
    assert graph.wait_for_exit(graph.dispatcher(plan=plan, journal=journal, exit_when_done=True)) == 0
    attempts = read_journal(journal).attempts
    assert [(attempt.task, attempt.outcome) for attempt in attempts] == [(task, "succeeded") for task in order]
    assert all(attempt.end - attempt.start >= 0.09 for attempt in attempts)


def test_the_smallest_robots_join_late_and_get_each_command_once(graph, tmp_path):
    dock = {"dock": {"x": 4, "y": 1.5, "yaw": math.pi}}
    robots = {"amr-01": [("fetch", 1, {"goal": "dock", "payload": "shelf 7"}), ("return", 1)], "late": [("pack", 1)]}
    graph.dispatcher(plan=write_plan(tmp_path, robots, [after("fetch", "pack")], places=dock))
    graph.wait_for_status(lambda status: status.waiting_for == ["amr-01", "late"])
    first = SmallestRobot(graph, "amr-01", answers=False)
    graph.wait_for_status(lambda status: status.waiting_for == ["late"] and "waiting for late" in status.detail)
    assert graph.let_statuses_pass(2).state == DispatcherStatus.WAITING
    assert first.commands == []

    late = SmallestRobot(graph, "late")
    command = graph.wait_until(lambda: first.commands)[0]
    assert (command.attempt, command.has_goal, command.payload) == (1, True, "shelf 7")
    assert (command.goal.header.frame_id, command.goal.pose.position.x) == ("map", 4)
    assert command.goal.pose.orientation.z == pytest.approx(1)
    graph.wait_for_status(lambda status: status.time > 1.5)  # several times the resend period
    first.arrivals.publish(Arrival(task="fetch"))
    graph.wait_until(lambda: "return" in first.tasks)
    first.arrivals.publish(Arrival(task="return"))
    graph.wait_for_state(DispatcherStatus.SUCCEEDED)
    assert (first.tasks, late.tasks) == (["fetch", "return"], ["pack"])


def test_the_smallest_robot_in_the_docs_works(graph, tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "ros-interfaces.md").read_text()
    code = re.search(r"```python\n(.*?)```", page, re.DOTALL).group(1)
    dispatcher = graph.dispatcher(plan=write_plan(tmp_path, {"robot_a": [("one", 1), ("two", 1)]}), exit_when_done=True)
    command = [sys.executable, "-uc", code, "--ros-args", "-r", f"__ns:={graph.namespace}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as robot:
        try:
            assert graph.wait_for_exit(dispatcher) == 0
        finally:
            robot.kill()
        assert robot.stdout.read() == "doing one\ndoing two\n"


def test_a_command_is_held_for_a_smallest_robot_that_has_left(graph, tmp_path):
    graph.dispatcher(plan=write_plan(tmp_path, {"a": [("first", 1)], "b": [("next", 1)]}, [after("first", "next")]))
    a, b = SmallestRobot(graph, "a", answers=False), SmallestRobot(graph, "b")
    graph.wait_until(lambda: a.commands)
    graph.node.destroy_subscription(b.subscription)
    graph.wait_for_status(lambda status: status.time > 0 and status.robots[1].state == RobotStatus.ABSENT)
    a.arrivals.publish(Arrival(task="first"))
    graph.wait_for_status(lambda status: status.waiting_for == ["b"])
    back = SmallestRobot(graph, "b")
    graph.wait_for_state(DispatcherStatus.SUCCEEDED)
    assert (b.tasks, back.tasks) == ([], ["next"])


def test_messages_that_make_no_sense_are_logged_and_change_nothing(graph, tmp_path):
    dispatcher = graph.dispatcher(plan=write_plan(tmp_path, {"a": [("one", 1), ("two", 1)]}))
    robot = SmallestRobot(graph, "a", answers=False)
    graph.wait_until(lambda: robot.commands)
    nonsense = {
        "no such task": Arrival(task="\x1b[2Jnone"),
        "another run": Arrival(task="one", run_id="yesterday"),
        "not been commanded": Arrival(task="two"),
        "its age is": Arrival(task="one", age=3600.0),
    }
    for complaint, arrival in nonsense.items():
        robot.arrivals.publish(arrival)
        graph.wait_until(lambda complaint=complaint: complaint in dispatcher.log)
    assert [task.state for task in graph.let_statuses_pass(2).tasks] == [TaskStatus.UNDERWAY, TaskStatus.PENDING]
    assert robot.tasks == ["one"]
    assert "\x1b[2J" not in dispatcher.log


def test_a_robot_that_restarts_in_mid_task_is_noticed_and_retried(graph, tmp_path):
    plan, journal = write_plan(tmp_path, {"a": [("drive", 1000, {"retries": 1})]}), tmp_path / "run.jsonl"
    first_life = graph.sim_robots(plan=plan)
    dispatcher = graph.dispatcher(plan=plan, journal=journal, silence_timeout=1.0, exit_when_done=True)
    graph.wait_for_status(lambda status: status.tasks[0].state == TaskStatus.UNDERWAY)
    first_life.kill()
    graph.wait_for_status(lambda status: status.robots[0].state == RobotStatus.SILENT)
    second_life = LinkedRobot(graph, "a", seconds=0.01)
    assert graph.wait_for_exit(dispatcher) == 0
    assert [command.attempt for command in second_life.commands] == [2]
    assert [attempt.outcome for attempt in read_journal(journal).attempts] == ["lost", "succeeded"]
    assert "restarted" in [record.news for record in read_journal(journal).of(RobotNews)]


def test_a_task_that_someone_else_finishes_frees_its_robot(graph, tmp_path):
    graph.dispatcher(plan=write_plan(tmp_path, {"packer": [("pack", 1), ("label", 1)]}))
    robot = LinkedRobot(graph, "packer")
    graph.wait_until(lambda: robot.commands)
    graph.publisher(Arrival, "packer/arrival").publish(Arrival(task="pack"))
    graph.wait_until(lambda: robot.tasks == ["pack", "label"])
    robot.finish()
    graph.wait_for_state(DispatcherStatus.SUCCEEDED)
    assert robot.cancelled == ["pack"]


def test_a_second_dispatcher_commands_nothing(graph, tmp_path):
    plan = write_plan(tmp_path, {"a": [("one", 1), ("two", 1)]})
    first = graph.dispatcher(plan=plan, exit_when_done=True)
    robot = SmallestRobot(graph, "a", answers=False)
    graph.wait_until(lambda: robot.commands)
    leaves = graph.dispatcher(plan=plan, discovery_time=5.0, exit_when_done=True)
    stays = graph.dispatcher(plan=plan, discovery_time=5.0)
    assert graph.wait_for_exit(leaves) == 2
    graph.wait_until(lambda: "another dispatcher has a" in stays.log)
    robot.arrivals.publish(Arrival(task="one"))
    graph.wait_until(lambda: "two" in robot.tasks)
    robot.arrivals.publish(Arrival(task="two"))
    assert graph.wait_for_exit(first) == 0
    # Nor does it run the plan again once the first has gone.
    assert graph.let_statuses_pass(6).state == DispatcherStatus.WAITING
    assert robot.tasks == ["one", "two"]
    assert len({command.run_id for command in robot.commands}) == 1


def test_simulated_time_that_is_zero_is_paused_or_jumps_back(graph, tmp_path):
    plan = write_plan(tmp_path, {"a": [("one", 5), ("two", 5)]}, [after("one", "two", gap=10)])
    graph.dispatcher(plan=plan, use_sim_time=True)
    robot, reading = SmallestRobot(graph, "a"), Clock()
    clock = graph.publisher(Clock, "clock")
    graph.node.create_timer(0.02, lambda: clock.publish(reading))
    graph.wait_for_status(lambda status: "simulated time" in status.detail)
    assert robot.commands == []

    reading.clock.sec = 100
    graph.wait_for_status(lambda status: status.tasks[0].state == TaskStatus.SUCCEEDED)
    reading.clock.sec = 106
    graph.wait_for_status(lambda status: status.time == 6)
    assert graph.let_statuses_pass(2).time == 6
    reading.clock.sec = 1
    assert graph.wait_for_status(lambda status: status.stamp.sec == 1).time == 6
    assert robot.tasks == ["one"]
    reading.clock.sec = 6
    assert graph.wait_for_state(DispatcherStatus.SUCCEEDED).tasks[1].start == 11


def test_a_robot_whose_clock_is_an_hour_off_changes_nothing(graph, tmp_path):
    plan, journal = write_plan(tmp_path, {"a": [("one", 5)]}), tmp_path / "run.jsonl"
    dispatcher = graph.dispatcher(plan=plan, journal=journal, use_sim_time=True, exit_when_done=True)
    robot, reading = LinkedRobot(graph, "a"), Clock()
    clock = graph.publisher(Clock, "clock")
    reading.clock.sec = graph.node.get_clock().now().to_msg().sec + 3600
    graph.node.create_timer(0.02, lambda: clock.publish(reading))
    graph.wait_until(lambda: robot.commands)
    reading.clock.sec += 500
    graph.wait_for_status(lambda status: status.time == 500)
    robot.finish(age=200.0)
    assert graph.wait_for_exit(dispatcher) == 0
    assert 200 < read_journal(journal).times["one.end"] <= 300


def test_an_adapter_that_raises_fails_the_attempt_and_a_late_finish_is_ignored(graph):
    link = RobotLink(graph.node, "a", on_start=lambda command: 1 / 0)
    arrivals, command = graph.listen(Arrival, "a/arrival"), StartCommand(run_id="run", task="one", attempt=1)
    graph.publisher(StartCommand, "a/start_command").publish(command)
    graph.wait_until(lambda: len(arrivals) >= 2)  # no receipt comes, so it is repeated
    assert (arrivals[0].outcome, arrivals[1].outcome) == (Arrival.FAILED, Arrival.FAILED)
    assert "ZeroDivisionError" in arrivals[0].detail
    assert arrivals[1].age > arrivals[0].age
    assert not link.finish(command)
