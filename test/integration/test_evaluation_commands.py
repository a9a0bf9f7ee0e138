"""`check`, `simulate` and `generate`, called as a user would."""

import json
import re
from pathlib import Path

import pytest
from rich.progress import Progress

from pstn_dispatch import load_plan
from pstn_dispatch.cli import feedback
from pstn_dispatch.cli.main import main

PICK_STATION = Path(__file__).parents[2] / "config" / "pick_station.yaml"
WAREHOUSE = PICK_STATION.with_name("warehouse_stations.yaml")
ONE_LIFT = """
stations: [lift]
robots:
  a: {tasks: [{name: up, uses: lift, duration: 5}]}
  b: {tasks: [{name: down, uses: lift, duration: 5}]}
"""
DEADLOCK = """
stations: [lift]
robots:
  a: {tasks: [{name: enter, uses: lift, duration: 5}, {name: leave, uses: lift, duration: 5}]}
  b: {tasks: [{name: load, uses: lift, duration: 5}]}
constraints: [{from: enter.end, to: load.start, min: 0}, {from: load.end, to: leave.start, min: 0}]
"""
STNU = """
version: 1
robots:
  "[red]": {tasks: [{name: "<script>", duration: {between: {min: 1, max: 10}}}]}
deadline: %d
"""


@pytest.fixture
def call(capsys):
    def run(*arguments):
        status = main([*map(str, arguments)])
        printed = capsys.readouterr()
        return status, json.loads(printed.out) if "--json" in arguments else printed.out + printed.err

    return run


def test_check_reports_the_running_example(call):
    status, found = call("check", PICK_STATION, "--json", "--runs", 300)
    assert (status, found["consistent"], found["dynamically_controllable"]) == (0, True, None)
    assert (found["alpha"], found["guarantee"]) == pytest.approx((0.501, 0.249), abs=1e-3)
    assert found["policies"]["srea"]["low"] > found["guarantee"]
    assert found["windows"]["b_deliver.start"][0] == pytest.approx(3.97 * 60, abs=1)
    assert "meet (line" in call("check", PICK_STATION, "--runs", 0)[1]


@pytest.mark.parametrize(("deadline", "status", "controllable"), [(10, 0, True), (9, 0, False), (0, 1, False)])
def test_check_judges_an_stnu_and_keeps_names_as_text(call, tmp_path, deadline, status, controllable):
    path = tmp_path / "stnu.yaml"
    path.write_text((STNU % deadline).replace("deadline: 0", "deadline: 0.5"))
    found_status, found = call("check", path, "--json", "--runs", 0)
    assert (found_status, found["consistent"], found["dynamically_controllable"]) == (status, not status, controllable)
    text = call("check", path, "--runs", 0)[1]
    assert "<script>" in text
    assert "[red]" in text or not controllable


def test_check_recommends_lookahead_where_it_helps(call, tmp_path):
    path = tmp_path / "skewed.yaml"
    path.write_text(
        "robots: {r: {tasks: [{name: go, duration: {empirical: {samples: [1, 1, 1, 1, 9, 20, 30, 40, 50]}}}]}}\n"
        "constraints: [{from: origin, to: go.end, min: 60, max: 62}]\n"
    )
    assert "--policy lookahead" in call("check", path, "--runs", 100)[1]


def test_simulate_scores_policies_on_the_same_draws(call):
    status, found = call("simulate", PICK_STATION, "--policy", "early", "srea", "sc", "--runs", 300, "--json")
    rates = found["policies"]
    assert (status, list(rates)) == (0, ["early", "srea", "sc"])
    assert rates["early"]["high"] < rates["srea"]["low"] < rates["srea"]["success"] < found["clairvoyant"]["success"]


def test_simulate_leaves_out_a_bad_file_and_says_so(call, tmp_path):
    (tmp_path / "good.yaml").write_text(STNU % 10)
    (tmp_path / "bad.yaml").write_text("robots: 7")
    status, found = call("simulate", tmp_path, "--runs", 5, "--json")
    assert (status, found["policies"]["drea"]["success"], len(found["plans"])) == (2, 1, 1)
    assert "bad.yaml:1" in found["refused"][0]


def test_generated_plans_draw_figure_five(call, tmp_path):
    folder, figure = tmp_path / "plans", tmp_path / "figure.svg"
    grid = ("--interagent", 2, 4, "--sd", 1, 3, "--synchronisation", 1, 4)
    assert len(call("generate", "paper", *grid, "-o", folder, "--json")[1]["files"]) == 8
    assert call("simulate", folder, "--figure5", figure, "--runs", 3)[0] == 0
    assert all(
        f">{label}" in figure.read_text() for label in ("(a)", "(b)", "(c)", "drea", "early", "srea", "dc", "sc")
    )
    status, message = call("simulate", PICK_STATION, "--figure5", figure, "--force")
    assert status == 2
    assert "STN_a3" in message


def test_figure_five_needs_no_files(call, tmp_path):
    status, found = call("simulate", "--figure5", tmp_path / "f.png", "--policy", "early", "--runs", 1, "--json")
    assert (status, len(found["plans"])) == (0, 540)
    assert (tmp_path / "f.png").read_bytes().startswith(b"\x89PNG")


def test_figure_five_replaces_a_file_only_when_asked(call, tmp_path):
    (figure := tmp_path / "mine.svg").write_text("mine")
    call("generate", "paper", "--count", 2, "-o", tmp_path / "plans")
    arguments = ("simulate", tmp_path / "plans", "--figure5", figure, "--policy", "early", "--runs", 1)
    status, message = call(*arguments)
    assert (status, "--force" in message, figure.read_text()) == (2, True, "mine")
    assert call(*arguments, "--force")[0] == 0
    assert "<svg" in figure.read_text()


@pytest.mark.parametrize("command", ["check", "simulate", "report"])
class TestEachCommand:
    @pytest.fixture
    def on(self, call, command, tmp_path, monkeypatch):
        monkeypatch.chdir(tmp_path)

        def run(text, *options):
            Path("plan.yaml").write_text(text)
            return call(command, "plan.yaml", "--runs", 20, *options)

        return run

    def test_gives_the_constraints_broken_and_the_finish(self, on):
        found = on(STNU % 5, "--json")[1]["policies"]["drea"]
        assert found["broken_per_run"] == pytest.approx(1 - found["success"]) != 0
        assert found["finish"] == pytest.approx(5.5, abs=1.5)

    def test_says_that_the_papers_measures_ignore_turns(self, on):
        assert "ignore turns" in on(ONE_LIFT)[1]
        assert "ignore turns" not in on(STNU % 10)[1]

    def test_refuses_a_plan_that_must_deadlock(self, on):
        status, text = on(DEADLOCK)
        assert status == 1
        assert "wait for each other for ever" in text

    def test_refuses_a_task_that_cannot_wait_for_its_station(self, on):
        status, text = on(ONE_LIFT.replace("name: up,", "name: up, start: origin,"))
        assert status == 2
        assert "cannot wait for the station" in text

    def test_passes_on_a_warning_about_the_plan(self, on):
        turned = f"{STNU % 10}places: {{dock: {{x: 0, y: 0, yaw: 90}}}}"
        assert on(turned)[1].count("warning: plan.yaml:6") == 1
        assert "degrees" in on(turned, "--json")[1]["warnings"][0]

    def test_draws_its_progress_in_a_terminal_and_logs_it_elsewhere(self, on, monkeypatch):
        monkeypatch.setattr(feedback, "LOG_PERIOD", 0)
        assert re.search(r"Simulating.*: (\d+) of \1\n", on(STNU % 5)[1])
        monkeypatch.setenv("FORCE_COLOR", "1")
        monkeypatch.setenv("TERM", "xterm")
        assert re.search(r"\x1b\[[\d;]+m100%", on(STNU % 5)[1])


def test_simulate_says_when_progress_reports_can_buy_nothing(call):
    assert "Only drea and lookahead" in call("simulate", WAREHOUSE, "--policy", "sc", "--progress", "--runs", 1)[1]
    assert "with progress" in call("simulate", WAREHOUSE, "--progress", "--runs", 1)[1]


def test_the_warehouse_with_stations_is_shorter_and_finishes_sooner_than_with_fixed_turns(call):
    plans = WAREHOUSE, WAREHOUSE.with_name("warehouse.yaml")
    found = call("simulate", *plans, "--runs", 20, "--jobs", 1, "--json")[1]
    stations, fixed = (plan["policies"]["drea"] for plan in found["plans"])
    assert stations["success"] >= 0.75
    assert stations["finish"] < fixed["finish"] - 10
    assert len(plans[0].read_text()) < len(plans[1].read_text())


def test_the_progress_bar_always_has_the_total_that_humbles_rich_needs(monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    totals, draw = [], Progress.make_tasks_table

    def spy(progress, tasks):
        totals.extend(task.total for task in tasks)
        return draw(progress, tasks)

    monkeypatch.setattr(Progress, "make_tasks_table", spy)
    with feedback.shown_progress() as show:
        show("Simulating", 0, 7)
    assert set(totals) == {1, 7}


def test_generate_never_overwrites_unasked(call, tmp_path):
    path = tmp_path / "fleet.yaml"
    assert call("generate", "warehouse", "--robots", 3, "-o", path)[0] == 0
    assert call("generate", "warehouse", "--robots", 4, "-o", path)[0] == 2
    assert len(load_plan(path).robots) == 3
    assert call("generate", "warehouse", "--robots", 4, "-o", path, "--force")[0] == 0
    assert len(load_plan(path).robots) == 4
