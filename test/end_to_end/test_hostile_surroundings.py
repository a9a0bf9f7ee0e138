"""The programs with output that cannot be written, no home, odd encodings and early signals."""

import fcntl
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from support.ros_graph import SmallestRobot
from support.ros_plans import write_plan

from pstn_dispatch.msg import DispatcherStatus, RobotState

PATIENCE = 240
COMMAND = [sys.executable, "-m", "pstn_dispatch"]
ADAPTER = [sys.executable, "-m", "pstn_dispatch.ros.adapter_node", "--ros-args", "-p", "mode:=topic"]


@pytest.fixture
def spawn(ros_domain, tmp_path):
    started = []

    def spawn(*command, **options):
        started.append(subprocess.Popen(list(map(str, command)), cwd=tmp_path, **options))
        return started[-1]

    yield spawn
    for process in started:
        process.terminate()
        try:
            process.communicate(timeout=10)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def full_pipe():
    reader, writer = os.pipe()
    os.write(writer, b"." * fcntl.fcntl(writer, fcntl.F_GETPIPE_SZ))
    return reader, writer


@pytest.mark.parametrize("redirection", ["2>&1 | head -3", ">/dev/full 2>&1", ">&- 2>&-"])
def test_a_run_is_finished_whatever_becomes_of_its_output(redirection, spawn, namespace, tmp_path):
    plan = write_plan(tmp_path, {"a": [(f"task_{number}", 10) for number in range(8)]})
    run = [*COMMAND, "run", plan, "--sim", "--speed", 100, "--namespace", namespace, "--journal", "run.jsonl"]
    assert spawn("bash", "-o", "pipefail", "-c", f'"$@" {redirection}', "bash", *run).wait(PATIENCE) == 0
    assert (tmp_path / "run.jsonl").read_text().count('"ended"') == 8


@pytest.mark.parametrize("program", ["run", "node"])
def test_a_reader_that_stalls_does_not_hold_up_the_robots(program, spawn, graph, tmp_path):
    robot = SmallestRobot(graph, "a")
    plan = write_plan(tmp_path, {"a": [("first", 1), ("second", 1)]})
    node = ["pstn_dispatch.ros.dispatcher_node", "--ros-args", "-p", f"plan:={plan}", "-r", f"__ns:={graph.namespace}"]
    command = [*COMMAND, "run", plan, "--namespace", graph.namespace] if program == "run" else [*COMMAND[:2], *node]
    reader, writer = full_pipe()
    try:
        spawn(*command, stdout=writer, stderr=writer)
        graph.wait_for_state(DispatcherStatus.SUCCEEDED)
    finally:
        os.close(reader)
        os.close(writer)
    assert robot.tasks == ["first", "second"]


@pytest.mark.parametrize("home", [{}, {"HOME": os.devnull}], ids=["unset", "unwritable"])
def test_a_node_starts_with_no_home(home, spawn, graph):
    environment = {name: value for name, value in os.environ.items() if name not in ("HOME", "ROS_HOME", "ROS_LOG_DIR")}
    heard = graph.listen(RobotState, "a/robot_state")
    adapter = spawn(*ADAPTER, "-p", "robot:=a", "-r", f"__ns:={graph.namespace}", env=environment | home)
    graph.wait_until(lambda: heard or adapter.poll() is not None)
    assert heard


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize(
    ("command", "status"), [([*ADAPTER, "-p", "robot:=a"], 0), ([*COMMAND, "check", "plan.yaml"], 130)], ids=str
)
def test_a_signal_during_the_imports_ends_a_program_quietly(command, status, stop, spawn):
    process = spawn(*command, stderr=subprocess.PIPE, text=True)
    while "_multiarray_umath" not in Path(f"/proc/{process.pid}/maps").read_text():
        assert process.poll() is None
        time.sleep(0.002)
    process.send_signal(stop)
    errors = process.communicate(timeout=PATIENCE)[1]
    assert (process.returncode, "Traceback" in errors) == (status, False)


@pytest.mark.parametrize(
    "program",
    [
        "from pstn_dispatch.ros.process import run_node; sys.exit(run_node(lambda: 1 / 0, []))",
        "from pstn_dispatch.cli import main, check; check.main = lambda _: 1 / 0; sys.exit(main.main(['check', 'x']))",
    ],
    ids=["node", "command"],
)
def test_a_crash_does_not_pass_for_a_failed_plan(program, spawn):
    process = spawn(sys.executable, "-c", f"import sys; {program}", stderr=subprocess.PIPE, text=True)
    assert "ZeroDivisionError" in process.communicate(timeout=PATIENCE)[1]
    assert process.returncode == 70


def test_a_reader_that_has_left_does_not_pass_for_a_failed_plan(spawn, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    process = spawn(*COMMAND, "check", write_plan(tmp_path, {"a": [("go", 1)]}), "--runs", 0, stdout=writer)
    os.close(writer)
    assert process.wait(PATIENCE) == 130


EVERY_COMMAND = """
import sys
from pstn_dispatch.cli.main import main
plan, namespace = sys.argv[1:]
commands = [
    ["check", plan, "--runs", "0"],
    ["simulate", plan, "--runs", "2", "--jobs", "1", "--per-plan"],
    ["report", plan, "--runs", "2", "--jobs", "1"],
    ["generate", "warehouse", "--robots", "2", "-o", plan + ".yaml"],
    ["run", plan, "--sim", "--speed", "1000", "--namespace", namespace, "--journal", plan + ".jsonl"],
    ["report", plan + ".jsonl"],
    ["fit", plan + ".jsonl"],
    ["convert", plan + ".missing"],
]
print([main(command) for command in commands])
"""


@pytest.mark.parametrize(
    "encoding",
    [{"PYTHONIOENCODING": "latin-1"}, {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}],
    ids=["latin-1", "C"],
)
def test_every_command_works_under_any_output_encoding(encoding, spawn, namespace, tmp_path):
    plan = write_plan(tmp_path, {"机器人": [("für→", 5)]}, name="Süd≈")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "latin-1"}
    process = spawn(sys.executable, "-c", EVERY_COMMAND, plan, namespace, env=os.environ | encoding, **pipes)
    output = process.communicate(timeout=2 * PATIENCE)[0]
    assert "Traceback" not in output
    assert output.endswith("[0, 0, 0, 0, 0, 0, 0, 2]\n"), output
    assert "\\u2248" in output
