"""The dispatcher node's services, status, diagnostics and parameters, over real DDS."""

import math
import resource
from dataclasses import fields
from pathlib import Path

import pytest
import yaml
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from support.ros_graph import LinkedRobot
from support.ros_plans import after, write_plan

from pstn_dispatch.fleet.journal.reading import read_journal
from pstn_dispatch.fleet.protocol.messages import Outcome
from pstn_dispatch.fleet.snapshot import RobotState, RunState, TaskState
from pstn_dispatch.msg import Arrival, DispatcherStatus, RobotStatus, TaskStatus
from pstn_dispatch.ros.dispatcher.settings import DispatcherSettings
from pstn_dispatch.ros.sim.robot import SimSettings
from pstn_dispatch.srv import LoadPlan

ROOT = Path(__file__).parents[2]


def test_start_pause_resume_and_abort(graph, tmp_path):
    plan = write_plan(tmp_path, {"a": [("one", 1), ("two", 1), ("three", 1)]})
    graph.dispatcher(plan=plan, wait_for_start=True)
    robot = LinkedRobot(graph, "a")
    graph.wait_for_status(lambda status: "dispatcher/start" in status.detail)
    assert not graph.call("pause").success
    assert robot.commands == []
    assert graph.call("start").success
    graph.wait_until(lambda: robot.commands)
    assert not graph.call("start").success

    assert graph.call("pause").success
    robot.finish()
    graph.wait_for_status(lambda status: status.tasks[0].state == TaskStatus.SUCCEEDED)
    assert graph.let_statuses_pass(2).state == DispatcherStatus.PAUSED
    assert robot.tasks == ["one"]
    assert not graph.call("load_plan", LoadPlan.Request(path=plan), LoadPlan).success
    assert graph.call("resume").success
    graph.wait_until(lambda: "two" in robot.tasks)

    assert graph.call("abort").success
    status = graph.wait_for_state(DispatcherStatus.ABORTED)
    graph.wait_until(lambda: robot.cancelled == ["two"])
    assert [task.state for task in status.tasks] == [TaskStatus.SUCCEEDED, TaskStatus.FAILED, TaskStatus.SKIPPED]


def test_a_bad_plan_leaves_the_node_as_it_was_and_good_ones_run_in_turn(graph, tmp_path):
    plan = write_plan(tmp_path, {"a": [("one", 1)]})
    loop = write_plan(tmp_path, {"a": [("x", 1), ("y", 1)]}, [after("y", "x")], name="loop")
    graph.dispatcher(journal=tmp_path / "run.jsonl")
    graph.wait_for_state(DispatcherStatus.IDLE)
    assert not graph.call("start").success
    loaded = graph.call("load_plan", LoadPlan.Request(path=plan), LoadPlan)
    bad = {
        "missing.yaml": LoadPlan.Request(path=str(tmp_path / "missing.yaml")),
        "robts": LoadPlan.Request(text="version: 1\nrobts: {}\n"),
        "y_then_x": LoadPlan.Request(path=loop),
        "no policy": LoadPlan.Request(path=plan, policy="fastest"),
        "never overwrites": LoadPlan.Request(path=plan, journal=plan),
        "either": LoadPlan.Request(),
    }
    for complaint, request in bad.items():
        answer = graph.call("load_plan", request, LoadPlan)
        assert not answer.success
        assert complaint in answer.message
    robot = LinkedRobot(graph, "a", seconds=0.01)
    assert graph.wait_for_state(DispatcherStatus.SUCCEEDED).run_id == loaded.run_id

    again = graph.call("load_plan", LoadPlan.Request(text=Path(plan).read_text(), policy="early"), LoadPlan)
    graph.wait_for_status(lambda status: (status.run_id, status.state) == (again.run_id, DispatcherStatus.SUCCEEDED))
    assert [command.run_id for command in robot.commands] == [loaded.run_id, again.run_id]
    assert sorted(read_journal(path).header.policy for path in tmp_path.glob("run*.jsonl")) == ["drea", "early"]


def test_status_and_diagnostics_tell_of_windows_risk_and_a_task_that_is_given_up(graph, tmp_path):
    drive = {"normal": {"mean": 600, "sd": 100}}
    robots = {"a": [("drive", drive, {"retries": 1})], "b": [("unload", 100)]}
    diagnostics = graph.listen(DiagnosticArray, "diagnostics")
    graph.dispatcher(plan=write_plan(tmp_path, robots, [after("drive", "unload")], deadline=800), estimate_success=True)
    status = graph.wait_for_status(lambda status: not math.isnan(status.success_estimate))
    assert status.success_estimate == pytest.approx(0.84, abs=0.3)
    assert 0 < status.alpha < 1
    assert status.tasks[1].latest_start <= 800
    assert graph.wait_until(lambda: diagnostics)[-1].status[0].level == DiagnosticStatus.WARN

    a, b = LinkedRobot(graph, "a"), LinkedRobot(graph, "b")
    graph.wait_until(lambda: {entry.level for entry in diagnostics[-1].status} == {DiagnosticStatus.OK})
    assert [entry.hardware_id for entry in diagnostics[-1].status] == ["test_plan", "a", "b"]
    for attempt in (1, 2):
        graph.wait_until(lambda attempt=attempt: len(a.commands) == attempt)
        a.finish(Arrival.FAILED, "path blocked")
    status = graph.wait_for_state(DispatcherStatus.FAILED)
    assert "after 2 attempts: path blocked" in status.detail
    assert (status.tasks[1].state, status.success_estimate, b.commands) == (TaskStatus.SKIPPED, 0, [])
    assert "'drive'" in status.tasks[1].detail
    graph.wait_until(lambda: diagnostics[-1].status[0].level == DiagnosticStatus.ERROR)


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="limits another process's files, which needs Linux")
def test_a_journal_that_cannot_grow_stops_the_commands_and_the_run_can_be_resumed(graph, tmp_path):
    plan, journal = write_plan(tmp_path, {"a": [("one", 1), ("two", 1)]}, name="n" * 200), tmp_path / "run.jsonl"
    dispatcher, robot = graph.dispatcher(plan=plan, journal=journal), LinkedRobot(graph, "a")
    graph.wait_for_status(lambda status: status.tasks[0].state == TaskStatus.UNDERWAY)
    room = journal.stat().st_size + 20
    resource.prlimit(dispatcher.process.pid, resource.RLIMIT_FSIZE, (room, room))
    robot.finish()
    assert graph.wait_for_exit(dispatcher) == 2
    assert "cannot write the journal" in dispatcher.log
    assert robot.tasks == ["one"]
    graph.dispatcher(plan=plan, journal=journal, resume=True)
    graph.wait_until(lambda: robot.tasks == ["one", "two"])


def test_bad_parameters_are_all_named(graph):
    dispatcher = graph.dispatcher(tolerance=-1, seed="seven", resume=1)
    assert graph.wait_for_exit(dispatcher) == 2
    assert all(f"'{name}'" in dispatcher.log for name in ("tolerance", "seed", "resume"))


@pytest.mark.parametrize(("node", "settings"), [("dispatcher", DispatcherSettings), ("sim_robots", SimSettings)])
def test_the_config_file_and_the_docs_hold_every_parameter(node, settings):
    written = yaml.safe_load((ROOT / "config" / f"{node}.yaml").read_text())["/**"]["ros__parameters"]
    assert written == {field.name: field.default for field in fields(settings) if field.default != ()}
    page = (ROOT / "docs" / "ros-interfaces.md").read_text()
    assert [field.name for field in fields(settings) if f"`{field.name}`" not in page] == []


@pytest.mark.parametrize(
    ("states", "message"),
    [(RunState, DispatcherStatus), (TaskState, TaskStatus), (RobotState, RobotStatus), (Outcome, Arrival)],
)
def test_the_messages_constants_match_the_protocols(states, message):
    assert {state.name: getattr(message, state.name) for state in states} == {state.name: state for state in states}
