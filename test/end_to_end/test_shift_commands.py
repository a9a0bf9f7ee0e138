"""`run --shift`, `submit`, `status` and `control`, as an operator uses them."""

import contextlib
import json
import os
import pty
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support.ros_graph import OVER_UDP, LinkedRobot
from support.shift_rig import ORDER, SITE, Command, write

from pstn_dispatch.cli.main import main
from pstn_dispatch.fleet.journal.reading import read_journal
from pstn_dispatch.msg import DispatcherStatus, ShiftStatus, TaskProgress
from pstn_dispatch.ros import topics

CONFIG = Path(__file__).parents[2] / "config"


@pytest.fixture
def site(tmp_path):
    return write(tmp_path, "site.yaml", SITE)


@pytest.fixture
def order(tmp_path):
    return write(tmp_path, "order.yaml", ORDER)


def start_shift(graph, site, *flags):
    shift = Command(graph, "run", site, "--shift", *flags)
    shift.wait_for(", under drea")
    return shift


def submit(graph, order, name, robots, *flags):
    return Command(graph, "submit", order, "--name", name, "--robot", f"carrier={robots}", *flags)


def test_an_order_is_rescued_in_a_simulation_that_no_real_robot_hears(graph, site, order, tmp_path):
    real = [LinkedRobot(graph, name, seconds=0.1) for name in ("amr_1", "spare")]
    reports = graph.listen(TaskProgress, "pstn_sim/spare/progress")
    flags = ("--sim", "--speed", 1000, "--failing-tasks", "o1/fetch", "--journal", tmp_path / "j.jsonl", "--json")
    with start_shift(graph, site, *flags) as shift, submit(graph, order, "o1", "amr_1", "--wait") as waiting:
        graph.wait_for_status(lambda status: any("simulated failure" in task.detail for task in status.tasks))
        status = Command(graph, "status", "--json").json
        assert [(task["name"], task["robot"]) for task in status["failed_tasks"]] == [("o1/fetch", "amr_1")]
        assert status["orders"][0]["state"] == "held_up"

        refused = Command(graph, "control", "retry", "o1/fletch", "--json")
        assert (refused.status, refused.json["success"], "o1/fletch" in refused.log) == (2, False, True)
        assert Command(graph, "control", "withdraw", "amr_1", "--reason", "a wheel is jammed").status == 0
        assert Command(graph, "control", "reassign", "amr_1", "--to", "spare").status == 0
        graph.wait_until(lambda: graph.node.count_publishers("pstn_sim/spare/progress"))
        assert Command(graph, "control", "retry", "o1/fetch").status == 0
        assert (waiting.status, "o1 finished on time" in waiting.output) == (0, True)

        late = submit(
            graph, write(tmp_path, "late.yaml", ORDER.replace("10 h", "3")), "o2", "amr_2", "--wait", "--json"
        )
        assert (late.status, late.json["order"]["state"], late.json["success"]) == (1, "late", False)
        assert Command(graph, "control", "abort").status == 0
        summary = shift.json
    assert (shift.status, summary["outcome"], summary["on_time"], summary["late"]) == (1, "aborted", 1, 1)
    assert [robot.tasks for robot in real] == [[], []]
    attempts = [(a.task, a.robot, a.outcome) for a in read_journal(tmp_path / "j.jsonl").attempts]
    assert attempts[:3] == [
        ("o1/fetch", "amr_1", "failed"),
        ("o1/fetch", "spare", "succeeded"),
        ("o1/unload", "spare", "succeeded"),
    ]
    assert set() < {round(10 * report.share) for report in reports} <= set(range(1, 10))
    assert "a wheel is jammed" in (tmp_path / "j.jsonl").read_text()


def test_a_killed_shift_is_resumed_and_a_client_that_waits_gets_its_answer(graph, site, order, tmp_path, monkeypatch):
    for name, value in OVER_UDP.items():
        monkeypatch.setenv(name, value)
    one, two = LinkedRobot(graph, "amr_1"), LinkedRobot(graph, "newcomer", seconds=0.1)
    journal = ("--journal", tmp_path / "j.jsonl")
    with start_shift(graph, site, *journal) as first:
        waiting = submit(graph, order, "o1", "amr_1", "--wait", "--timeout", 120)
        graph.wait_until(lambda: one.commands)
        assert submit(graph, order, "o2", "amr_1").status == 0
        first.process.kill()
    one.finish()
    meanwhile = submit(graph, order, "o3", "newcomer", "--timeout", 120)
    with waiting, meanwhile, start_shift(graph, site, *journal, "--resume") as second:
        for count in (2, 3, 4):
            graph.wait_until(lambda count=count: len(one.commands) == count)
            one.finish()
        assert (waiting.status, meanwhile.status) == (0, 0)
        again = submit(graph, order, "o1", "amr_1", "--json")
        assert again.json["order"]["state"] == "on_time"
        second.wait_for("o3 finished on time")
        second.wait_for("o2 finished on time")
        second.process.send_signal(signal.SIGTERM)
        assert (second.status, "3 on time" in second.output, "--resume" in second.output) == (130, True, True)
    assert one.tasks == ["o1/fetch", "o1/unload", "o2/fetch", "o2/unload"]
    assert two.tasks == ["o3/fetch", "o3/unload"]


def test_a_simulated_shift_is_resumed_in_mid_drive(graph, site, order, tmp_path):
    long_order = write(tmp_path, "long.yaml", ORDER.replace("duration: aisle", "duration: 5000"))
    flags = ("--sim", "--journal", journal := tmp_path / "j.jsonl")
    with start_shift(graph, site, *flags, "--speed", 10):
        assert submit(graph, long_order, "o1", "newcomer").status == 0
        graph.wait_for_status(lambda status: any(robot.task for robot in status.robots) and status.time > 20)
    with start_shift(graph, site, *flags, "--speed", 10_000, "--resume") as second:
        second.wait_for("o1 finished on time")
    fetch, _ = read_journal(journal).attempts
    assert (fetch.number, fetch.end - fetch.start) == (1, pytest.approx(5000, abs=5))


def test_requests_are_refused_while_two_dispatchers_answer(graph, site, order):
    real, heard = LinkedRobot(graph, "amr_1"), graph.listen(ShiftStatus, topics.ORDERS)
    graph.dispatcher(plan=site, shift=True)
    graph.wait_for_state(DispatcherStatus.RUNNING)
    with start_shift(graph, site, "--sim"):
        graph.wait_until(lambda: len({status.run_id for status in heard if "more than one" in status.detail}) == 2)
        for command in (submit(graph, order, "o1", "amr_1"), Command(graph, "control", "pause")):
            assert (command.status, "more than one dispatcher" in command.log) == (2, True)
        assert "dispatcher/pause and dispatcher/abort still work" in command.log
    assert real.tasks == []
    assert not any(status.orders or status.state == DispatcherStatus.PAUSED for status in heard)
    graph.wait_until(lambda: not heard[-1].detail)
    assert submit(graph, order, "o1", "amr_1").status == 0


def test_names_stay_text_in_the_live_view_and_in_the_status(graph, site, order):
    name, reason = "[bold]o1", "\x1b[2Jgone"
    screen, terminal = pty.openpty()
    os.set_blocking(screen, False)
    command = [sys.executable, "-m", "pstn_dispatch", "run", site, "--shift", "--namespace", graph.namespace]
    environment, shown = {**os.environ, "TERM": "xterm", "COLUMNS": "160"}, bytearray()

    def read_the_screen():
        with contextlib.suppress(OSError):
            shown.extend(os.read(screen, 1 << 16))

    graph.node.create_timer(0.02, read_the_screen)
    robot = LinkedRobot(graph, "amr_1")
    with subprocess.Popen(command, stdout=terminal, stderr=terminal, env=environment) as shift:
        try:
            assert submit(graph, order, name, "amr_1", "--timeout", 120).status == 0
            graph.wait_until(lambda: robot.commands)
            robot.finish(1, reason)
            graph.wait_until(lambda: b"failed task" in shown)
            printed = Command(graph, "status").output
        finally:
            shift.terminate()
            graph.wait_until(lambda: shift.poll() is not None)
    for text in (printed, shown.decode(errors="replace")):
        assert (f"{name}/fetch" in text, "\\x1b[2Jgone" in text, reason in text) == (True, True, False)


def test_with_no_dispatcher_a_command_says_so(graph):
    command = Command(graph, "status", "--timeout", 0.5, "--json")
    assert (command.status, "no dispatcher was heard" in command.json["error"]) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "mend"),
    [
        (["run", "SITE"], "add --shift"),
        (["run", "SITE", "--shift", "--failing-tasks", "o1/fetch"], "Add --sim"),
        (["control", "reassign", "amr_1"], "--to ROBOT"),
        (["submit", "SITE", "--robot", "a=x", "--robot", "a=y"], "--robot a=A,B"),
    ],
)
def test_a_mistake_in_usage_is_refused_with_its_mend(arguments, mend, site, capsys):
    assert main([str(site) if word == "SITE" else word for word in arguments]) == 2
    assert mend in capsys.readouterr().err


def test_the_example_shift_finishes_its_orders(ros_domain):
    command = [sys.executable, "-m", "pstn_dispatch.ros.shift_example", "--config", CONFIG, "--json"]
    done = subprocess.run(
        [*command, "--orders=4", "--speed=300"], capture_output=True, text=True, timeout=300, check=False
    )
    assert done.returncode == 0, done.stderr
    summary = json.loads(done.stdout)
    assert summary["orders"] == summary["on_time"] + summary["late"] == 4
