"""Adapters under the real dispatcher: ours, and the one in the docs."""

import re
from pathlib import Path

from geometry_msgs.msg import PoseStamped
from std_srvs.srv import Trigger
from support.ros_plans import write_plan

from pstn_dispatch.msg import Arrival
from pstn_dispatch.plan.model import Place
from pstn_dispatch.ros.conversions import place_to_ros
from pstn_dispatch.ros.robot.adapter import AdapterSettings, make_adapter

A_WHILE = {"uniform": {"min": 0, "max": 100}}


def test_a_button_finishes_a_task_with_no_goal_and_the_robot_drives_on(graph, tmp_path):
    tasks = [("load", A_WHILE), ("leave", A_WHILE, {"goal": "dock"})]
    plan = write_plan(tmp_path, {"cart": tasks}, places={"dock": {"x": 5, "y": 0}})
    adapter = make_adapter(graph.node, AdapterSettings(robot="cart", mode="topic", pose_type="pose"))
    # A stack that is wherever it was last sent.
    goals, home = graph.listen(PoseStamped, "cart/goal_pose"), place_to_ros(Place("home", 0, 0))
    poses = graph.node.create_publisher(PoseStamped, "cart/odom", 10)
    graph.node.create_timer(0.05, lambda: poses.publish(goals[-1] if goals else home))
    dispatcher = graph.dispatcher(plan=plan, exit_when_done=True)

    graph.wait_until(lambda: adapter.command)
    assert (adapter.command.task, goals) == ("load", [])
    graph.publisher(Arrival, "cart/arrival").publish(Arrival(task="load"))

    assert graph.wait_for_exit(dispatcher) == 0
    assert [goal.pose.position.x for goal in goals] == [5.0]


def test_the_adapter_in_the_docs_runs_a_plan(graph, tmp_path):
    page = (Path(__file__).parents[2] / "docs/deployment.md").read_text(encoding="utf-8")
    example = {"__name__": "example"}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], example)
    calls = []

    def run_belt(request, _):
        calls.append(request)
        return Trigger.Response(success=True)

    graph.node.create_service(Trigger, "belt/run", run_belt)
    conveyor = example["Conveyor"](graph.node, "conveyor")
    graph.wait_until(conveyor.belt.service_is_ready)
    plan = write_plan(tmp_path, {"conveyor": [("first", A_WHILE), ("second", A_WHILE)]})
    assert graph.wait_for_exit(graph.dispatcher(plan=plan, exit_when_done=True)) == 0
    assert len(calls) == 2


def test_an_adapter_with_no_robot_exits_with_the_mend_and_no_traceback(graph):
    adapter = graph.start("adapter_node", mode="topic")
    assert graph.wait_for_exit(adapter) == 2
    assert "robot:=robot_a" in adapter.log
    assert "Traceback" not in adapter.log
