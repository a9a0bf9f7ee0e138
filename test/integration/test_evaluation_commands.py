"""`check`, `simulate` and `generate`, called as a user would."""

import json
from pathlib import Path

import pytest

from pstn_dispatch import load_plan
from pstn_dispatch.cli.main import main

PICK_STATION = Path(__file__).parents[2] / "config" / "pick_station.yaml"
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
    status, message = call("simulate", PICK_STATION, "--figure5", figure)
    assert status == 2
    assert "STN_a3" in message


def test_figure_five_needs_no_files(call, tmp_path):
    status, found = call("simulate", "--figure5", tmp_path / "f.png", "--policy", "early", "--runs", 1, "--json")
    assert (status, len(found["plans"])) == (0, 540)
    assert (tmp_path / "f.png").read_bytes().startswith(b"\x89PNG")


def test_generate_never_overwrites_unasked(call, tmp_path):
    path = tmp_path / "fleet.yaml"
    assert call("generate", "warehouse", "--robots", 3, "-o", path)[0] == 0
    assert call("generate", "warehouse", "--robots", 4, "-o", path)[0] == 2
    assert len(load_plan(path).robots) == 3
    assert call("generate", "warehouse", "--robots", 4, "-o", path, "--force")[0] == 0
    assert len(load_plan(path).robots) == 4
