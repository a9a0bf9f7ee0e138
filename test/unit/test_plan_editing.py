"""Fitted durations go into a plan's text, and nothing else changes."""

import json
from pathlib import Path

import pytest

from pstn_dispatch.plan.durations import Empirical, Fixed, LogNormal, Normal
from pstn_dispatch.plan.errors import InputError
from pstn_dispatch.plan.formats.editing import with_durations
from pstn_dispatch.plan.formats.reading import parse_plan

NEW = LogNormal(90, 30)
PLAN = """\
# Été 😀
time_unit: min
durations:
  drive: 2   # a guess
robots:
  r:
    tasks:
      - {name: a, duration: drive}
      - name: b
        duration:   # slow
          normal:
            mean: 6  # measured once
            sd: 2    # unknown

      # the last one
      - {name: c, duration: 1}
"""


def durations_in(text):
    return {task.name: task.duration for task in parse_plan(text).tasks}


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_only_the_durations_change_and_every_comment_stays(newline):
    text, used = with_durations(PLAN.replace("\n", newline), None, {"drive": NEW, "b": NEW, "stranger": NEW})
    written = "{lognormal: {mean: 1.5, sd: 0.5}}"
    block = "normal:\n            mean: 6  # measured once\n            sd: 2"
    expected = PLAN.replace("drive: 2", f"drive: {written}").replace(block, f"# measured once\n          {written}")
    assert text == expected.replace("\n", newline)
    assert used == ["drive", "b"]


@pytest.mark.parametrize("name", ["a", "b", "c", "d"])
def test_tasks_that_share_an_anchor_change_one_at_a_time(name):
    plan = """\
robots:
  r:
    tasks:
      - &first
        name: a
        duration: &usual
          normal: {mean: 6, sd: 2}
      - {name: b, duration: *usual}
      - <<: *first
        name: c
      - {<<: *first, name: d}
"""
    text, _ = with_durations(plan, None, {name: NEW})
    assert durations_in(text) == {**dict.fromkeys("abcd", Normal(6, 2)), name: NEW}


def test_every_duration_of_the_stored_plan_can_change():
    text = (Path(__file__).parents[1] / "data" / "plan_version_1.yaml").read_text(encoding="utf-8")
    keys = [task.duration_name or task.name for task in parse_plan(text).tasks]
    edited, _ = with_durations(text, None, dict.fromkeys(keys, Empirical((1.234, 60))))
    assert set(durations_in(edited).values()) == {Empirical((1.234, 60))}


def test_json_stays_json():
    plan = json.dumps({"time_unit": "h", "robots": {"r": {"tasks": [{"name": "a", "duration": 1}]}}})
    text, _ = with_durations(plan, None, {"a": NEW})
    assert durations_in(json.dumps(json.loads(text))) == {"a": NEW}


@pytest.mark.parametrize(
    ("plan", "words"),
    [
        ("robots: {r: {tasks: [{name: a, duration: &t 5}]}}\ndeadline: *t", "anchors"),
        ("durations: {a: 1}\nrobots: {r: {tasks: [{name: a, duration: 5}]}}", "ambiguous"),
        ('{"nodes": [{"node_id": 1}], "constraints": []}', "convert"),
    ],
)
def test_an_edit_that_would_change_something_else_is_refused(plan, words):
    with pytest.raises(InputError, match=words):
        with_durations(plan, None, {"a": Fixed(2)})
