"""What a well-written plan file means."""

import math
import re
from pathlib import Path

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from pstn_dispatch.plan.durations import Between, Empirical, Fixed, LogNormal, Normal, Uniform
from pstn_dispatch.plan.formats import tree
from pstn_dispatch.plan.formats.reading import parse_plan, read_plan
from pstn_dispatch.plan.model import Constraint, Place, Task
from pstn_dispatch.plan.names import topic_name

STORED = Path(__file__).parents[1] / "data" / "plan_version_1.yaml"


def one_task(fields, top=""):
    return parse_plan(f"{top}\nrobots:\n  r:\n    tasks:\n      - {{name: t, {fields}}}\n").tasks[0]


@pytest.mark.parametrize("loader", [tree._LOADER, yaml.BaseLoader], ids=["fastest", "without libyaml"])
def test_the_stored_version_1_plan_keeps_its_meaning(loader, monkeypatch):
    monkeypatch.setattr(tree, "_LOADER", loader)
    plan = read_plan(STORED)
    dock, entree = Place("dock", 4, -1.5, 3.14, "hall"), Place("entrée", 0, 0)
    lift = '{"height": 0.50, "shelf": "010", "slow": true, "note": "no"}'
    assert (plan.name, plan.time_unit, plan.deadline, plan.origin) == ("every feature", "min", 7200, "shift_start")
    assert plan.places == {"dock": dock, "entrée": entree}
    assert plan.free_events == ("doors_open",)
    assert plan.tasks == (
        Task(
            "fetch", "amr-01", LogNormal(120, 30), "", "fetched", dock, retries=2, timeout=1800, duration_name="drive"
        ),
        Task("lift", "amr-01", Fixed(1.5), "fetched", payload=lift),
        Task("sweep", "no", Normal(360, 120), "shift_start"),
        Task("mop", "no", Normal(360, 120), goal=entree, payload="wet: yes"),
        Task("scan", "7", Uniform(60, 600), "doors_open"),
        Task("wait", "7", Between(0, 1000)),
        Task("escort", "搬运", Empirical((60, 90, 180)), "mop.start"),
    )
    assert plan.constraints == (
        Constraint("meet", "fetched", "sweep.end", -600, 600),
        Constraint("shift_start to doors_open", "shift_start", "doors_open", 60, math.inf),
        Constraint("last", "lift.end", "wait.end", -math.inf, 3600),
    )


def test_tasks_and_constraints_know_their_lines():
    plan, lines = read_plan(STORED), STORED.read_text(encoding="utf-8").splitlines()
    assert plan.path == str(STORED)
    for item in (*plan.tasks, plan.constraints[0]):
        assert f"name: {item.name}" in lines[item.line - 1]


@pytest.mark.parametrize(
    ("written", "seconds"),
    [
        ("1e3", 1000), ("010", 10), ('"2.5"', 2.5), ("' 7 '", 7), ("1_000", 1000), ("+.5", 0.5), ("5.", 5),
        ("90s", 90), ("2 Minutes", 120), ("2 min.", 120), ("1.5 hrs", 5400), ("250 msec", 0.25),
        ("3\u00a0s", 3), ("１２", 12),
    ],
)  # fmt: skip
def test_spellings_of_a_time(written, seconds):
    assert one_task(f"duration: {written}").duration == Fixed(seconds)


@pytest.mark.parametrize("kind", ["normal", "lognormal"])
def test_no_spread_is_a_fixed_duration(kind):
    assert one_task(f"duration: {{{kind}: {{mean: 4, sd: 0}}}}").duration == Fixed(4)


def test_an_accent_written_apart_from_its_letter_is_the_same_name():
    assert one_task("duration: 1, goal: cafe\u0301", "places: {café: {x: 1, y: 2}}").goal.name == "café"


def test_own_keys_count_before_merged_ones_and_earlier_merges_before_later():
    top = "x-a: &a {retries: 1, timeout: 5}\nx-b: &b {retries: 2, timeout: 6, duration: 3}"
    task = one_task("timeout: 9, <<: [*a, *b]", top)
    assert (task.retries, task.timeout, task.duration) == (1, 9, Fixed(3))


def test_our_format_may_be_written_as_json():
    text = '{\n\t"robots":{"r":{"tasks":[{"name":"\\ud83d\\ude00","duration":2,"goal":null,"payload":[1,"a\\/b"]}]}}}'
    assert parse_plan(text, "fleet.json").tasks == (Task("😀", "r", Fixed(2), payload='[1, "a/b"]'),)
    assert parse_plan(text, "fleet.json").name == "fleet"


@pytest.mark.parametrize(
    ("robot", "topic"),
    [("robot_A", "robot_A"), ("amr-01", "amr_01"), ("7", "robot_7"), ("Süd (2)", "Sud_2"), ("搬运", "u642c_u8fd0")],
)
def test_topic_names(robot, topic):
    assert topic_name(robot) == topic


@settings(derandomize=True, database=None, deadline=None)
@given(st.text())
def test_every_topic_name_is_legal(robot):
    assert re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", topic_name(robot))
