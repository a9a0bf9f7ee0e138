import json
import math
import subprocess
import sys
from pathlib import Path

import pytest
from geometry_msgs.msg import PoseStamped
from rosgraph_msgs.msg import Clock
from support.program import Program
from support.ros_graph import Graph, SmallestRobot

from pstn_dispatch.fleet.journal.reading import read_journal
from pstn_dispatch.msg import DispatcherStatus, TaskProgress

CONFIG = Path(__file__).parents[2] / "config"
TOP_SPEED, TOLERANCE = 0.8, 0.3

pytestmark = pytest.mark.usefixtures("ros_domain")


def run_example(*arguments, plan=CONFIG / "irsim_plan.yaml"):
    command = [sys.executable, "-m", "pstn_dispatch.ros.irsim_example", "--speed", "1000", "--json"]
    files = ["--plan", plan, "--world", CONFIG / "irsim_world.yaml"]
    return subprocess.run([*command, *files, *arguments], capture_output=True, text=True, timeout=240, check=False)


def test_the_robots_drive_the_whole_plan_at_no_more_than_their_top_speed(tmp_path):
    ran = run_example("--journal", tmp_path / "run.jsonl")
    assert ran.returncode in (0, 1), ran.stderr
    assert {task["state"] for task in json.loads(ran.stdout)["tasks"].values()} == {"succeeded"}
    journal = read_journal(tmp_path / "run.jsonl")
    took = {attempt.task: attempt.end - attempt.start for attempt in journal.attempts}
    for first, second in (tasks[:2] for tasks in journal.plan.robots.values()):
        distance = math.dist((first.goal.x, first.goal.y), (second.goal.x, second.goal.y)) - 2 * TOLERANCE
        assert took[second.name] > 0.9 * distance / TOP_SPEED  # the wheels' noise can add a little speed


def test_a_robot_that_the_world_lacks_is_refused(tmp_path):
    plan = tmp_path / "plan.yaml"
    plan.write_text((CONFIG / "irsim_plan.yaml").read_text().replace("  carrier:", "  forklift:"))
    ran = run_example(plan=plan)
    assert ran.returncode == 2
    assert "the world has no robot 'forklift'" in ran.stderr
    assert "Traceback" not in ran.stderr


@pytest.mark.parametrize("flags", [[], ["--no-progress"]])
def test_a_real_robot_of_the_same_name_hears_nothing_and_reports_can_be_turned_off(flags, tmp_path):
    with Graph("/", tmp_path) as graph:
        real = SmallestRobot(graph, "picker", answers=False)
        leaked = [graph.listen(Clock, "/clock"), graph.listen(PoseStamped, "picker/goal_pose")]
        reports = graph.listen(TaskProgress, "pstn_sim/picker/progress")
        files = ["--plan", CONFIG / "irsim_plan.yaml", "--world", CONFIG / "irsim_world.yaml"]
        with Program(graph, "pstn_dispatch.ros.irsim_example", *files, "--speed", 1000, *flags):
            graph.wait_for_status(lambda status: status.state == DispatcherStatus.RUNNING and status.time > 5)
            graph.wait_until(lambda: flags or any(0 < report.share < 1 for report in reports))
        assert bool(reports) != bool(flags)
        assert (real.tasks, leaked) == ([], [[], []])
