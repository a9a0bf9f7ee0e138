"""Reading, writing and resuming journals."""

import errno
import json
import os
import re
from dataclasses import replace
from pathlib import Path

import pytest

from pstn_dispatch import Dispatcher, InputError
from pstn_dispatch.fleet.journal.reading import read_journal
from pstn_dispatch.fleet.journal.records import RECORD_TYPES, SIM_TIME, Control, Risk
from pstn_dispatch.fleet.plan_clock import Clocks
from pstn_dispatch.fleet.protocol.contact import Listener
from pstn_dispatch.fleet.protocol.rules import Rules
from pstn_dispatch.fleet.run import Run

ROOT = Path(__file__).parents[2]
# Written by the first release. It must open in every later one, so it is never changed.
STORED = ROOT / "test" / "data" / "journal_version_1.jsonl"
TEXT = STORED.read_text()
LINES = TEXT.splitlines(keepends=True)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.jsonl"


def open_run(path, plan=None, reading=lambda: 10**9, **options):
    plan = plan or read_journal(STORED).plan

    def build(policy, seed):
        return Dispatcher(plan, policy, seed)

    clocks = Clocks(lambda: 0.0, reading, SIM_TIME)
    return Run(plan, "early", 0, build=build, rules=Rules(), clocks=clocks, journal=str(path), **options)


def work(run):
    sent = []
    run.work(lambda _, message: sent.append(message))
    return sent


def test_the_stored_version_1_journal_opens():
    journal = read_journal(STORED)
    assert (journal.plan.name, journal.header.policy, journal.finished.outcome) == ("hand_over", "drea", "failed")
    assert [(a.task, a.number, a.outcome) for a in journal.attempts if a.task == "fetch"] == [
        ("fetch", 1, "failed"),
        ("fetch", 2, "succeeded"),
    ]
    assert journal.times["fetch.end"] == next(a.end for a in journal.attempts if (a.task, a.number) == ("fetch", 2))
    assert "park.end" not in journal.times
    assert [violation.constraint for violation in journal.violations] == ["meet"]
    assert set(journal.header.planned) == set(journal.plan.events)
    assert journal.of(Risk)


def test_the_stored_journal_resumes_from_every_line_and_from_within_it(path):
    for count, line in enumerate(LINES):
        for kept in (line[: len(line) // 2], line[:-1], line):
            path.write_text("".join(LINES[:count]) + kept)
            run = open_run(path, resume=True)
            work(run)
            run.close()
            journal = read_journal(path)
            assert not journal.torn
            assert journal.times in ({}, run.sender.dispatcher.times)
            assert count == 0 or (
                path.read_text().startswith("".join(LINES[:count])) and run.seed == journal.header.seed
            )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_journal_that_an_editor_has_saved_reads_the_same(path, encoding):
    path.write_bytes(TEXT.replace("\n", "\r\n\r\n").rstrip().encode(encoding))
    assert read_journal(path).records == read_journal(STORED).records


def test_records_and_fields_of_a_later_release_are_passed_over(path):
    path.write_text(TEXT.replace('"attempt": 1', '"attempt": 1, "colour": "red"') + '{"type": "weather"}\n')
    assert read_journal(path).records == read_journal(STORED).records


@pytest.mark.parametrize(
    ("text", "line", "complaint"),
    [
        ("", 1, "no journal header"),
        ("version: 1\nname: plan\n", 1, "not a journal"),
        (TEXT.replace('"version": 1', '"version": 3'), 1, "Upgrade"),
        (LINES[0] + LINES[1][:20] + "\n" + LINES[2], 2, "not a journal record"),
        (LINES[0] + '{"type": "executed", "time": NaN, "event": "fetch.start"}\n', 2, "'time'"),
        (LINES[0] + '{"type": "executed", "time": 1, "event": "fly.start"}\n', 2, "no event 'fly.start'"),
        (TEXT.replace('"origin", "time"', '"Origin", "time"'), 2, "not a journal record"),
        (TEXT.replace('"timed_out"', '"done"'), len(LINES) - 2, "no outcome 'done'. Write one of succeeded"),
        (TEXT.replace('"failed", "reason"', '"Failed", "reason"'), len(LINES), "no outcome 'Failed'"),
        (LINES[0] + '{"type": "control", "time": 1, "action": "paused"}\n', 2, "no action 'paused'"),
        (TEXT + TEXT, len(LINES) + 1, "second journal"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_a_damaged_journal_is_refused_with_its_line(path, text, line, complaint):
    path.write_text(text)
    with pytest.raises(InputError, match=complaint) as refusal:
        read_journal(path)
    assert (refusal.value.problems[0].path, refusal.value.problems[0].line) == (str(path), line)


@pytest.mark.parametrize(
    ("text", "resume", "complaint"),
    [
        (TEXT, False, "never overwrites"),
        ("someone's notes", True, "no journal header"),
        (LINES[0] + '{"type": "sent", "time": 1, "task": "fetch", "attempt": 1}\n', True, ":2: attempt 1"),
    ],
    ids=["exists", "not a journal", "impossible"],
)
def test_a_file_that_cannot_be_gone_on_with_is_left_as_it_is(path, text, resume, complaint):
    path.write_text(text)
    with pytest.raises(InputError, match=complaint):
        open_run(path, resume=resume)
    assert path.read_bytes() == text.encode()


def test_a_journal_of_another_plan_is_refused(path):
    path.write_text(TEXT + '{"torn')
    with pytest.raises(InputError, match="differs"):
        open_run(path, replace(read_journal(STORED).plan, deadline=9999.0), resume=True)
    assert path.read_text() == TEXT + '{"torn'


def test_resuming_needs_the_file_and_needs_it_alone(path):
    with pytest.raises(InputError, match="Check the path"):
        open_run(path, resume=True)
    run = open_run(path)
    with pytest.raises(InputError, match="another dispatcher"):
        open_run(path, resume=True)
    run.close()
    assert not path.exists()  # that run never began


def test_a_command_is_on_the_disk_before_it_is_handed_out(path, monkeypatch):
    run, synced = open_run(path), []
    monkeypatch.setattr(os, "fsync", lambda _: synced.append(path.read_text()))
    run.set_listener("picker", Listener.ROBOT)
    run.begin()
    on_the_disk = []
    run.work(lambda *_: on_the_disk.append(synced[-1]))
    assert '"type": "sent"' in on_the_disk[0]
    run.close()


def test_a_full_disk_is_a_clear_error_and_holds_back_the_commands(path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    run = open_run(path)
    run.set_listener("picker", Listener.ROBOT)
    run.begin()
    with monkeypatch.context() as patch:
        patch.setattr(os, "write", full)
        assert work(run) == []
    assert re.search("No space left.*Free some space", str(run.journal_error))
    assert run.robots_at_rest
    assert work(run) == []
    run.close()
    assert read_journal(path).times["fetch.start"] == 0  # written once there was room


def test_a_pause_and_the_plans_time_outlast_a_restart_with_a_clock_that_was_reset(path):
    readings = (seconds * 10**9 for seconds in (500, 507, 507, 0, 1, 3, 3))
    run = open_run(path, reading=readings.__next__)
    run.begin()
    run.pause()
    work(run)
    run.close()
    run = open_run(path, reading=readings.__next__, resume=True)
    assert run.paused
    assert [run.now().plan for _ in range(3)] == [7, 7, 9]
    work(run)
    run.close()
    assert [record.action for record in read_journal(path).of(Control)] == ["pause", "restart"]


def test_the_docs_describe_every_record_and_field():
    page = (ROOT / "docs" / "journal.md").read_text()
    fields = {name for kind in RECORD_TYPES.values() for name in kind.__dataclass_fields__}
    assert [name for name in (*RECORD_TYPES, *fields, *json.loads(LINES[0])) if f"`{name}`" not in page] == []
