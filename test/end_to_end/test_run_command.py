"""`pstn-dispatch run`, as a user runs it."""

import contextlib
import json
import os
import pty
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support.ros_plans import after, records_in, relay, write_plan

from pstn_dispatch.cli.main import main
from pstn_dispatch.fleet.journal.reading import read_journal
from pstn_dispatch.fleet.journal.records import Ended, Risk, Sent

PATIENCE = 240
PICK_STATION = Path(__file__).parents[2] / "config" / "pick_station.yaml"


@pytest.fixture
def start(namespace):
    started = []

    def start(*args, **options):
        command = [sys.executable, "-m", "pstn_dispatch", "run", *map(str, args), "--namespace", namespace]
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
        started.append(subprocess.Popen(command, text=True, start_new_session=True, **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


def result_of(process):
    output, errors = process.communicate(timeout=PATIENCE)
    assert "Traceback" not in errors
    return process.returncode, json.loads(output)


def children_of(process):
    threads = Path(f"/proc/{process.pid}/task").iterdir()
    return [child for thread in threads for child in (thread / "children").read_text().split()]


def is_alive(pid):
    with contextlib.suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    return False


def test_at_any_speed_a_tight_plan_with_chained_tasks_keeps_its_times(start, tmp_path):
    robots = {
        "a": [("first", 60, {"start": "origin"}), ("chained", 30, {"start": "first.end"})],
        "b": [("with_chained", 10, {"start": "first.end"}), ("timed", 5)],
    }
    plan = write_plan(tmp_path, robots, [{**after("chained", "timed", 20), "max": 20}], deadline=115)
    status, document = result_of(start(plan, "--sim", "--speed", 100_000, "--json", "--journal", tmp_path / "j"))
    assert (status, document["success"], document["violations"]) == (0, True, [])
    times = {"first.end": 60, "chained.end": 90, "with_chained.end": 70, "timed.start": 110, "timed.end": 115}
    assert document["events"] == pytest.approx({"origin": 0, **times}, abs=1e-3)
    assert read_journal(tmp_path / "j").of(Risk)


def test_the_first_example_succeeds_as_it_comes_and_reports_move_the_start_alike_at_any_speed(start):
    def second_start(*flags):
        status, document = result_of(start(PICK_STATION, "--sim", "--json", *flags))
        return status, document["events"]["b_deliver.start"]

    status, informed = second_start("--speed", 300)
    assert status == 0
    assert second_start("--speed", 100_000)[1] == pytest.approx(informed, abs=3)  # a status may renew the guide
    assert abs(second_start("--speed", 100_000, "--no-progress")[1] - informed) > 10


def test_a_broken_constraint_is_reported_and_the_work_is_finished(start, tmp_path):
    plan = write_plan(tmp_path, {"a": [("one", 10), ("two", 10)]}, [after("one", "two", 5)], deadline=30)
    status, document = result_of(start(plan, "--sim", "--speed", 1000, "--duration-scale", 2, "--json"))
    assert (status, document["success"]) == (1, False)
    assert document["events"]["two.end"] == pytest.approx(45, abs=1e-3)
    assert [(v["constraint"], round(v["excess"])) for v in document["violations"]] == [("deadline", 15)]


def test_stalls_time_out_and_the_live_view_keeps_names_as_text(start, tmp_path):
    plan = write_plan(tmp_path, {"[bold]a": [("[red]", 10, {"timeout": 1000, "retries": 1}), ("<script>", 10)]})
    screen, terminal = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "160"}
    process = start(
        plan, "--sim", "--speed", 1000, "--stall-rate", 1, stdout=terminal, stderr=terminal, env=environment
    )
    os.close(terminal)
    shown = b""
    with contextlib.suppress(OSError), open(screen, "rb", buffering=0) as reader:
        while chunk := reader.read(4096):
            shown += chunk
    assert process.wait(PATIENCE) == 1
    for text in ("[bold]a", "<script>", "pending", "skipped", "'[red]' was given up after 2 attempts: timed out"):
        assert text in shown.decode()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL], ids=["ctrl_c", "kill"])
def test_a_stopped_run_leaves_no_process_and_can_be_resumed(stop, start, graph, tmp_path):
    plan, order = relay(tmp_path, seconds=100)
    journal = tmp_path / "run.jsonl"
    process = start(plan, "--sim", "--speed", 100, "--journal", journal, "--seed", 3)
    graph.wait_until(lambda: len(records_in(journal, Sent)) >= 2)
    children = children_of(process)
    os.killpg(process.pid, stop)
    output, errors = process.communicate(timeout=PATIENCE)
    assert "Traceback" not in errors
    assert stop == signal.SIGKILL or (process.returncode == 130 and "--resume" in output)
    assert children
    graph.wait_until(lambda: not any(map(is_alive, children)))

    status, document = result_of(start(plan, "--sim", "--speed", 10_000, "--journal", journal, "--resume", "--json"))
    assert (status, document["seed"]) == (0, 3)
    assert [(record.task, record.attempt) for record in records_in(journal, Ended)] == [(task, 1) for task in order]
    assert all(50 <= attempt.end - attempt.start <= 150 for attempt in read_journal(journal).attempts)


def test_sim_keeps_discovery_on_this_host(monkeypatch):
    from pstn_dispatch.ros.local_run import keep_discovery_on_this_host

    monkeypatch.setattr(os, "environ", {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "ROS_STATIC_PEERS": "robot"})
    keep_discovery_on_this_host()
    assert os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
    assert "ROS_STATIC_PEERS" not in os.environ


@pytest.mark.parametrize(("args", "mend"), [(["--speed", "5"], "Add --sim"), (["--resume"], "Add --journal")])
def test_flags_that_need_another_are_refused(args, mend, tmp_path, capsys):
    assert main(["run", relay(tmp_path)[0], *args]) == 2
    assert mend in capsys.readouterr().err


def test_without_ros_it_says_what_to_install(tmp_path):
    hide_ros = "import sys; sys.modules['rclpy'] = None; from pstn_dispatch.cli.main import main; sys.exit(main())"
    command = [sys.executable, "-c", hide_ros, "run", relay(tmp_path)[0], "--sim"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 2
    assert "[ros] extra" in done.stderr
