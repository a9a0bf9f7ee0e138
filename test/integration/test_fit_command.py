"""`pstn-dispatch fit`."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from pstn_dispatch.cli.main import main
from pstn_dispatch.fleet.journal.records import FAILED, SUCCEEDED, Ended, Header, Started
from pstn_dispatch.fleet.journal.writing import encode
from pstn_dispatch.plan.durations import Fixed
from pstn_dispatch.plan.formats.reading import read_plan

PLAN = """\
durations:
  drive: 1  # a guess
robots:
  r:
    tasks:
      - {name: out, duration: drive, retries: 1}
      - {name: back, duration: drive}
      - {name: "[red]", duration: 2}
"""


@pytest.fixture(autouse=True)
def _six_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("plan.yaml").write_text(PLAN)
    Path("runs").mkdir()
    for run, (out, back) in enumerate(np.random.default_rng(0).normal(30, 2, (6, 2)).tolist()):
        records = [Header(str(run), PLAN, "drea", 0)]
        for task, attempt, start, seconds, outcome in [
            ("out", 1, 0, 99, FAILED),
            ("out", 2, 100, out, SUCCEEDED),
            ("back", 1, 200, back, SUCCEEDED),
            ("[red]", 1, 300, 5, SUCCEEDED),
        ]:
            records += [Started(start, task, attempt, "r"), Ended(start + seconds, task, attempt, outcome)]
        Path(f"runs/{run}.jsonl").write_bytes(b"".join(map(encode, records)))


def test_journals_are_pooled_by_named_duration_and_written_into_a_copy(capsys):
    assert main(["fit", "runs", "--plan", "plan.yaml", "-o", "fitted.yaml", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    counts = {key: (fit["count"], fit["left_out"], fit["too_few"]) for key, fit in result["fits"].items()}
    assert counts == {"drive": (12, 6, False), "[red]": (6, 0, True)}
    assert (result["written"], result["unchanged"]) == (["drive"], ["[red]"])
    out, back, red = read_plan("fitted.yaml").tasks
    assert out.duration == back.duration
    assert out.duration.mean == pytest.approx(30, abs=1.5)
    assert red.duration == Fixed(2)
    assert "# a guess" in Path("fitted.yaml").read_text()


def test_the_table_says_too_few_and_keeps_text_as_text(capsys):
    assert main(["fit", "runs"]) == 0
    (row,) = [line for line in capsys.readouterr().out.splitlines() if line.startswith("[red]")]
    assert "too few" in row


def test_a_copied_journal_counts_once(capsys):
    shutil.copy("runs/0.jsonl", "copy.jsonl")
    with pytest.warns(UserWarning, match="count once"):
        assert main(["fit", "runs", "runs/1.jsonl", "copy.jsonl", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["fits"]["drive"]["count"] == 12


def test_a_csv_log_is_pooled_by_the_plan():
    Path("log.csv").write_bytes(("задача;t\n" + "out;0,5\nback;0,5\n" * 5).encode("cp1251"))
    columns = ["--key", "задача", "--duration", "t", "--unit", "minutes", "--encoding", "cp1251"]
    assert main(["fit", "log.csv", *columns, "--plan", "plan.yaml", "-o", "fitted.yaml"]) == 0
    assert Path("fitted.yaml").read_text() == PLAN.replace("drive: 1", "drive: 30")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["runs", "--plan", "plan.yaml", "-o", "plan.yaml", "--force"], "never overwritten"),
        (["runs/0.jsonl", "--plan", "plan.yaml", "-o", "fitted.yaml"], "too few samples"),
        (["runs", "-o", "fitted.yaml"], "--plan"),
        (["runs", "--key", "task"], "--duration"),
        (["plan.yaml"], "not a journal"),
        (["absent.jsonl"], "cannot be read"),
    ],
)
def test_a_refusal_writes_nothing(arguments, words, capsys):
    assert main(["fit", *arguments]) == 2
    assert words in capsys.readouterr().err
    assert Path("plan.yaml").read_text() == PLAN
    assert not Path("fitted.yaml").exists()


def fit(capsys, rows, *options, header="route,seconds"):
    Path("log.csv").write_text("\n".join([header, *rows]))
    assert main(["fit", "log.csv", "--key", "route", "--duration", "seconds", *options]) == 0
    out = capsys.readouterr().out
    return json.loads(out) if "--json" in options else out


def test_a_log_with_no_key_is_written_under_a_name_and_its_unit_is_told(capsys):
    Path("log.txt").write_text("stamp mins_taken\n" + "100 2\n" * 10)
    assert (
        main(["fit", "log.txt", "--duration", "mins_taken", "--name", "drive", "--plan", "plan.yaml", "-o", "a.yaml"])
        == 0
    )
    assert "'mins_taken' was read in minutes" in capsys.readouterr().out
    assert read_plan("a.yaml").durations == {"drive": Fixed(120)}


def test_each_key_shows_its_share_of_failures_even_if_it_only_fails(capsys):
    rows, header = ["hall,30,ok"] * 3 + ["hall,2,aborted", "door,3,aborted"], "route,seconds,status"
    result = fit(capsys, rows, "--where", "status=ok", "--json", header=header)
    assert (result["fits"]["hall"]["failure_share"], result["unfitted"]["door"]["failure_share"]) == (0.25, 1)
    assert fit(capsys, rows, "--where", "status=ok", header=header).splitlines()[1].split()[:4] == [
        "door",
        "0",
        "1",
        "100%",
    ]


def test_journals_give_a_share_of_failures_and_have_no_size_limit(capsys, monkeypatch):
    monkeypatch.setattr("pstn_dispatch.learn.duration_logs.MAX_CSV_BYTES", 10)
    assert main(["fit", "runs/0.jsonl", "--duration", "seconds", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["fits"]["drive"]["failure_share"] == pytest.approx(1 / 3)


def test_an_outlier_is_named_by_line_and_a_range_leaves_it_out(capsys):
    rows = [f"hall,{58 + i % 5}" for i in range(20)]
    rows.insert(5, "hall,7200")
    with pytest.warns(UserWarning, match="log.csv:7: 7200 s is an outlier for 'hall'.*--max"):
        found = fit(capsys, rows, "--json")["fits"]["hall"]
    assert found["outliers"] == [{"file": "log.csv", "line": 7, "seconds": 7200}]
    assert found["duration"]["percentiles"]["p95"] < 65
    found = fit(capsys, rows, "--json", "--min", "59", "--max", "1m30s")["fits"]["hall"]
    assert (found["count"], found["left_out"], found["outliers"]) == (16, 5, [])


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("recent", [("--last", "7"), ("--since", "2026-02-22")])
def test_drift_is_warned_of_and_recent_rows_can_be_fitted_alone(capsys, step, recent):
    rows = [f"2026-02-{day:02} 08:00,hall,{(60 if day > 21 else 40) + day % 3}" for day in range(1, 29)][::step]
    with pytest.warns(UserWarning, match="drifts.*median of 61 s.*against 41 s.*--last 7"):
        fit(capsys, rows, header="when,route,seconds")
    found = fit(capsys, rows, *recent, "--json", header="when,route,seconds")["fits"]["hall"]
    assert (found["count"], found["drift"]) == (7, None)
    assert found["duration"]["lognormal"]["mean"] == pytest.approx(61, abs=0.5)


def test_thirty_samples_do_not_guarantee_that_the_longest_is_never_passed(capsys):
    rows = [f"drive,{(50 if i % 5 else 64) + i % 7 * 0.4}" for i in range(30)]
    Path("one.yaml").write_text("deadline: 66.5\nrobots: {r: {tasks: [{name: drive, duration: 50}]}}")
    fit(capsys, rows, "--plan", "one.yaml", "-o", "fitted.yaml")
    assert 1 - read_plan("fitted.yaml").tasks[0].duration.cdf(66.4) == pytest.approx(1 / 31, abs=0.01)
    assert main(["check", "fitted.yaml", "--runs", "0", "--json"]) == 0
    assert 0.9 < json.loads(capsys.readouterr().out)["guarantee"] < 0.98


@pytest.mark.parametrize(
    "command", [["fit", "runs", "--plan", "plan.yaml"], ["convert", "plan.yaml"], ["generate", "paper"]]
)
@pytest.mark.parametrize("output", ["mine.yaml", "link.yaml", "absent/../mine.yaml"])
def test_no_command_that_writes_plans_replaces_a_file_unasked(command, output):
    Path("mine.yaml").write_text("mine")
    Path("link.yaml").symlink_to("mine.yaml")
    assert main([*command, "-o", output]) == 2
    assert Path("mine.yaml").read_text() == "mine"
    assert main([*command, "-o", output, "--force"]) == 0
    assert read_plan("mine.yaml").tasks
