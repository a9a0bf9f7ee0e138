"""`pstn-dispatch report`, as far as it needs no browser."""

import json
import re
from dataclasses import replace
from pathlib import Path

import pytest
from support.report_samples import BEGINNING, END, HEADER, MEET, PLAN, RED, SCRIPT, append

from pstn_dispatch.cli.main import main
from pstn_dispatch.evaluate.rates import Rate, Score
from pstn_dispatch.evaluate.study import study_plan
from pstn_dispatch.evaluate.trials import Trials
from pstn_dispatch.fleet.journal import records
from pstn_dispatch.pages.gantt import Axis
from pstn_dispatch.pages.journal_page import step_path
from pstn_dispatch.pages.plan_page import plan_page
from pstn_dispatch.pages.source import read_plan_file
from pstn_dispatch.pages.wording import Unit, percent

MANUAL = (Path(__file__).parents[2] / "docs" / "report.md").read_text(encoding="utf-8")
ONE_TASK = "robots: {r: {tasks: [{name: t, duration: {uniform: {min: 1, max: 3}}}]}}\n"
SLOW_ROBOT = "{tasks: [{name: far, duration: {uniform: {min: 10, max: 50}}}]}"
FEW = ("--runs", "20", "--jobs", "1")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def ask(capsys):
    def run(*arguments, status=0):
        assert main([*arguments, "--json"]) == status
        return json.loads(capsys.readouterr().out)

    return run


def saved(text, name="plan.yaml"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def page(name="plan.html"):
    return " ".join(Path(name).read_text(encoding="utf-8").split())


def test_loosening_the_manuals_plan_as_the_report_says_gives_the_promised_rate(ask):
    lines = re.search(r"```yaml\n(.*?)```", MANUAL, re.DOTALL)[1].splitlines()
    report = ask("report", saved("\n".join(lines)), "--runs", "200", "--jobs", "1")
    assert report["policies"]["drea"]["success"] < 0.4
    guilty = report["blame"][0]
    advice = guilty["advised"]
    assert guilty["constraint"] == "hand_over"
    assert f"<code>{advice['write']}</code>" in page()

    lines[guilty["line"] - 1] = re.sub(r"min: .*\d", advice["write"], lines[guilty["line"] - 1])
    after = ask("simulate", saved("\n".join(lines)), "--runs", "1000", "--seed", "7", "--jobs", "1")["policies"]["drea"]
    assert after["success"] > 0.75
    assert after["low"] <= advice["high"]
    assert advice["low"] <= after["high"]


def test_the_deadline_is_given_with_its_line_in_the_plans_unit(ask):
    report = ask("report", saved(f"time_unit: min\n{ONE_TASK}deadline: 90 s\n"), *FEW)
    (culprit,) = report["blame"]
    assert (culprit["constraint"], culprit["line"]) == ("deadline", 3)
    assert culprit["advised"]["write"] == f"deadline: {culprit['advised']['max'] / 60:g}"
    assert list(report["policies"]) == ["early", "sc", "dc", "srea", "drea", "lookahead"]


def test_a_plan_that_always_succeeds_says_so(ask):
    assert ask("report", saved(ONE_TASK), *FEW)["blame"] == []
    assert "every run succeeded" in page()


def test_a_plan_that_never_succeeds_gets_a_remedy(ask):
    report = ask("report", saved(f"{ONE_TASK}deadline: 1.0001"), *FEW)
    assert report["policies"]["drea"]["success"] == 0
    assert report["blame"][0]["advised"]["success"] >= 0.8
    assert "No run succeeded" in page()


def test_an_inconsistent_plan_gets_a_page_with_the_conflict(ask):
    report = ask("report", saved(f"{ONE_TASK}deadline: 0.5"), status=1)
    assert (report["consistent"], set(report["conflict"])) == (False, {"deadline", "t"})
    assert "<li>t takes at least 1 s</li>" in page()
    assert "Loosen them by 0.5 s" in page()


def test_a_queue_that_causes_the_misses_is_blamed_for_them(ask, capsys):
    unload = "uses: [pack, door], duration: {uniform: {min: 9, max: 11}}"
    unloads = "".join(f"  r{n}: {{tasks: [{{name: t{n}, {unload}}}]}}\n" for n in (1, 2))
    plan = saved(f"deadline: 15\nstations: {{pack: {{capacity: 1}}, door: {{capacity: 2}}}}\nrobots:\n{unloads}")
    report = ask("report", plan, *FEW)
    pack, door = report["stations"]
    assert (report["policies"]["drea"]["success"], report["clairvoyant"]["success"]) == (0, 1)
    assert (pack["name"], pack["longest_queue"], door["longest_queue"], door["one_more_place"]) == ("pack", 1, 0, None)
    assert (pack["use"], door["use"], pack["mean_queue"]) == pytest.approx((1, 0.5, 0.5), abs=0.02)
    assert (pack["mean_wait"], pack["one_more_place"]["finish"]) == pytest.approx((5, 10.33), abs=0.4)
    assert pack["one_more_place"]["success"] == report["blame"][0]["caused_by_queues"] == 1
    assert "One more place at pack raises success from 0% to 100%" in page()
    main(["report", plan, *FEW])
    said = capsys.readouterr().out
    assert said.index("The queue at pack causes failures: `capacity: 2` gives 100%") < said.index("1. deadline")


def test_a_queue_is_not_blamed_for_misses_that_it_does_not_cause(ask):
    riders = "".join(f"  r{n}: {{tasks: [{{name: up{n}, uses: lift, duration: 5}}]}}\n" for n in (1, 2))
    report = ask("report", saved(f"deadline: 20\nstations: [lift]\nrobots:\n{riders}  c: {SLOW_ROBOT}"), *FEW)
    assert (report["blame"][0]["caused_by_queues"], report["no_queues"]["beyond_chance"]) == (0, False)
    assert "Queues cause failures" not in page()


def test_progress_reports_are_shown_beside_the_blind_rates(ask):
    report = ask("report", saved(ONE_TASK), "--progress", *FEW)
    assert list(report["with_progress"]) == ["drea", "lookahead"]
    assert page().count("with progress reported") == 2
    assert "No task has a goal" in page()


def test_a_plan_of_free_events_alone_is_drawn(ask):
    ask("report", saved("events: [bell]\nconstraints: [{from: origin, to: bell, min: 5}]"), *FEW)
    assert "<title>bell: 5 s</title>" in page()


@pytest.mark.parametrize(("successes", "recommended"), [(90, True), (52, False)])
def test_lookahead_is_recommended_only_if_it_does_better(successes, recommended):
    source = read_plan_file(Path(saved(ONE_TASK)))
    scores = {"drea": Score(Rate(50, 100), 0.5, 2), "lookahead": Score(Rate(successes, 100), 0.1, 2)}
    study = replace(study_plan(Trials(), source.plan, runs=2), scores=scores)
    assert ("--policy lookahead" in plan_page(source, study)) == recommended


def test_names_stay_text_in_the_terminal(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    assert main(["report", saved(PLAN.replace(f'name: "{MEET}", ', "")), *FEW]) == 0
    assert f"{SCRIPT}.end to {RED}.end (line 11)" in capsys.readouterr().out


def test_a_journal_is_summed_up_whatever_its_name(ask):
    append(Path("run.log"), BEGINNING + END)
    report = ask("report", "run.log")
    assert (report["kind"], report["outcome"], report["output"]) == ("journal", "failed", "run.html")
    assert (report["tasks_done"], report["retries"], report["waited"], report["elapsed"]) == (2, 1, 300, 540)
    assert report["violations"] == [{"constraint": MEET, "from": f"{SCRIPT}.end", "to": f"{RED}.end", "excess": 90}]


@pytest.mark.parametrize("length", range(1, len(BEGINNING + END)))
def test_a_journal_that_is_torn_after_any_line_is_unfinished(ask, length):
    with append(Path("run.jsonl"), (BEGINNING + END)[:length]).open("ab") as file:
        file.write(b'{"type": "ended", "ti')
    report = ask("report", "run.jsonl")
    assert (report["outcome"], report["torn"]) == ("unfinished", True)
    assert "cut short" in page("run.html")


def test_an_aborted_run_says_why(ask):
    ending = [
        records.Control(70, "abort", "fire alarm"),
        records.Ended(71, SCRIPT, 2, records.CANCELLED),
        records.Finished(71, records.ABORTED),
    ]
    append(Path("run.jsonl"), BEGINNING + ending)
    assert ask("report", "run.jsonl")["outcome"] == "aborted"
    assert "The run was aborted: fire alarm" in page("run.html")
    assert "attempt 2 cancelled" in page("run.html")


def test_a_journal_with_no_planned_times_still_has_a_page(ask):
    append(Path("run.jsonl"), [replace(HEADER, planned={}), *BEGINNING[1:], *END])
    assert ask("report", "run.jsonl")["tasks_done"] == 2


def test_only_an_earlier_report_is_overwritten(ask):
    append(Path("run.jsonl"), BEGINNING)
    ask("report", "run.jsonl")
    append(Path("run.jsonl"), END)
    ask("report", "run.jsonl")
    assert "failed run</title>" in page("run.html")
    saved("<!DOCTYPE html>\nmine", "mine.html")
    for name in ("mine.html", "new/../mine.html"):
        assert "is not a report" in ask("report", "run.jsonl", "-o", name, status=2)["error"]
    assert page("mine.html").endswith("mine")
    ask("report", "run.jsonl", "-o", "mine.html", "--force")
    assert "failed run</title>" in page("mine.html")
    assert "also an input" in ask("report", "run.jsonl", "-o", "run.jsonl", "--force", status=2)["error"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.yaml"], "missing.yaml: cannot be read"),
        (["damaged.jsonl"], "damaged.jsonl:2: this line is not a journal record"),
        (["damaged.jsonl", "--watch"], "damaged.jsonl:2: this line is not a journal record"),
        (["plan.yaml", "--watch"], "plan.yaml: --watch follows a journal"),
        (["plan.yaml", "-o", "."], "this is not a file"),
        (["plan.yaml", "--port", "8000"], "Add --watch"),
        (["run.jsonl", "--watch", "--port", "70000"], "there is no port 70000"),
        (["run.jsonl", "--watch", "-o", "page.html"], "writes none"),
    ],
)
def test_bad_input_gets_one_message_and_no_page(ask, arguments, message):
    saved(ONE_TASK)
    with append(Path("damaged.jsonl"), [HEADER]).open("ab") as file:
        file.write(b"oops\n")
    assert message in ask("report", *arguments, status=2)["error"]
    assert not list(Path().glob("*.html"))


def test_the_risk_line_holds_each_value_and_has_a_gap_where_there_is_none():
    axis = Axis(10 / 1.02, Unit("s"))
    path = step_path([(0, 0.5), (2, 0.25), (4, None), (6, 1.0)], 8, axis)
    assert path == "M0.0 50.0H200.0V75.0H400.0M600.0 0.0H800.0"


def test_a_rate_is_never_rounded_to_a_certainty():
    assert [percent(share) for share in (0, 0.0001, 0.5, 0.9999, 1)] == ["0%", "0.1%", "50%", "99.9%", "100%"]
