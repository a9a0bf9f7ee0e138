"""`pstn-dispatch fit` on the journals of shifts that a real dispatcher ran."""

import json
import shutil
from pathlib import Path

import pytest
from support.shift_bench import SITE, ShiftBench, order_text

from pstn_dispatch.cli.main import main
from pstn_dispatch.plan.durations import Fixed
from pstn_dispatch.plan.formats.reading import read_plan

JOURNAL = "runs/shift.jsonl"
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def bench(tmp_path, monkeypatch):
    """It has seen `leg`, which its site plans at 5 s, take 7 s twelve times."""
    monkeypatch.chdir(tmp_path)
    Path("runs").mkdir()
    Path("site.yaml").write_text(SITE + "# kept\n")
    bench = ShiftBench(JOURNAL, split_after=1500)
    bench.seconds = 7
    for name in "abcdef":
        bench.submit(name)
        bench.wait(14)
    return bench


@pytest.fixture
def fit(capsys):
    def run(*arguments):
        assert main(["fit", *arguments, "--json"]) == 0
        return json.loads(capsys.readouterr().out)["fits"]

    return run


def test_what_a_shift_saw_is_written_into_its_site_without_failed_or_skipped_tasks(bench, fit):
    bench.failing, bench.endless = {"bad/go"}, {"bad/back"}
    bench.submit("bad")
    for task in ("bad/go", "bad/back"):
        bench.wait(20)
        bench.control("skip", task)
    bench.wait(1)
    leg = fit(JOURNAL, "--plan", "site.yaml", "-o", "learnt.yaml")["leg"]
    assert (leg["count"], leg["left_out"], leg["failed"]) == (12, 2, 1)
    assert read_plan("learnt.yaml").durations == {"leg": Fixed(7)}
    assert Path("learnt.yaml").read_text().endswith("# kept\n")


def test_a_drive_is_timed_from_when_its_command_left(bench, fit):
    bench.failing = {"o/go"}
    bench.submit("o", order_text("go"))
    bench.wait(7)
    bench.failing, bench.cut_off = set(), {"a"}
    bench.wait(30)
    bench.control("retry", "o/go")
    bench.wait(30)
    bench.cut_off = set()
    bench.wait(10)
    leg = fit(JOURNAL)["leg"]
    assert (leg["count"], leg["duration"]) == (13, 7)


def test_a_folder_or_a_pattern_reads_each_file_once(bench, fit):
    bench.submit("more", order_text("go"))
    parts = sorted(map(str, Path(f"{JOURNAL}.parts").iterdir()))
    assert len(parts) > 2
    assert fit("runs")["leg"]["count"] == fit(*parts, JOURNAL)["leg"]["count"] == 12
    Path(JOURNAL).unlink()
    assert fit("runs") == fit(parts[-1])


def test_a_journal_without_its_earlier_files_is_warned_of(bench, fit):
    shutil.copytree("runs", "copy")
    min(Path("copy/shift.jsonl.parts").iterdir()).unlink()
    with pytest.warns(UserWarning, match="first 1 file"):
        assert fit("copy/shift.jsonl")["leg"]["count"] < 12
    with pytest.warns(UserWarning, match="first 1 file|count once") as warnings:
        assert fit("copy", "runs")["leg"]["count"] == 12
    assert "count once" in str(warnings[-1].message)


def test_an_order_that_means_something_else_by_a_name_does_not_change_the_sites(bench, fit):
    own = "name: far\ndurations: {leg: 90}\nrobots: {r: {tasks: [{name: go, duration: leg}, {name: nap, duration: 9}]}}"
    bench.seconds = 80
    bench.submit("o", own)
    bench.wait(160)
    assert {key: one["duration"] for key, one in fit(JOURNAL).items()} == {"leg": 7, "far/leg": 80, "nap": 80}
    Path("far.yaml").write_text(own)
    assert fit(JOURNAL, "--plan", "far.yaml")["leg"]["duration"] == 80


def test_an_outlier_is_named_in_the_file_that_holds_it(bench, fit):
    for number, seconds in enumerate([7.5, 300, 6.5, 7, 7, 7, 7, 7]):
        bench.seconds = seconds
        bench.submit(f"o{number}", order_text("go"))
        bench.wait(seconds)
    with pytest.warns(UserWarning, match="outlier"):
        (outlier,) = fit(JOURNAL)["leg"]["outliers"]
    line = json.loads(Path(outlier["file"]).read_text().splitlines()[outlier["line"] - 1])
    assert (line["type"], line["task"], ".parts" in outlier["file"]) == ("ended", "o1/go", True)
