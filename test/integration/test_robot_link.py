"""What a RobotLink says of its own accord: progress and availability."""

import math

from support.ros_graph import LinkedRobot
from support.ros_plans import write_plan

from pstn_dispatch.msg import RobotCondition, StartCommand, TaskProgress

COMMAND = StartCommand(run_id="run", task="drive", attempt=1)


def test_progress_is_thinned_out_and_its_newest_value_gets_through(graph):
    robot, heard = LinkedRobot(graph, "robot_a"), graph.listen(TaskProgress, "robot_a/progress")
    graph.publisher(StartCommand, "robot_a/start_command").publish(COMMAND)
    graph.wait_until(lambda: robot.commands)
    for step in range(1, 501):
        robot.link.report_progress(COMMAND, step / 1000)
    robot.link.report_progress(COMMAND, math.nan)
    robot.link.report_progress(StartCommand(run_id="run", task="drive", attempt=2), 0.9)
    graph.wait_until(lambda: heard and heard[-1].share == 0.5)
    assert len(heard) < 50
    assert {(report.run_id, report.task, report.attempt) for report in heard} == {("run", "drive", 1)}


def test_an_unavailable_robot_says_why_and_takes_no_command(graph):
    robot, heard = LinkedRobot(graph, "robot_a"), graph.listen(RobotCondition, "robot_a/condition")
    robot.link.set_available(False, "manual mode")
    commands = graph.publisher(StartCommand, "robot_a/start_command")
    commands.publish(COMMAND)
    graph.wait_until(lambda: len(heard) >= 4)
    assert (heard[-1].available, heard[-1].reason, robot.tasks) == (False, "manual mode", [])
    robot.link.set_available(True)
    commands.publish(COMMAND)
    graph.wait_until(lambda: robot.tasks == ["drive"] and heard[-1].available)


def test_the_dispatcher_holds_an_unavailable_robots_command_and_says_why(graph, tmp_path):
    robot = LinkedRobot(graph, "a")
    robot.link.set_available(False, "manual mode")
    graph.dispatcher(plan=write_plan(tmp_path, {"a": [("one", 1)]}))
    status = graph.wait_for_status(lambda status: "manual mode" in status.detail + status.tasks[0].detail)
    assert (status.waiting_for, robot.tasks) == (["a"], [])
    robot.link.set_available(True)
    graph.wait_until(lambda: robot.tasks == ["one"])
