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
