"""A written plan reads back exactly."""

import math
import unicodedata
from dataclasses import fields, replace
from pathlib import Path

import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from pstn_dispatch.plan.durations import Between, Empirical, Fixed, LogNormal, Normal, Uniform
from pstn_dispatch.plan.formats.reading import parse_plan, read_plan
from pstn_dispatch.plan.formats.yaml_writer import plan_to_yaml
from pstn_dispatch.plan.model import Constraint, Place, Plan, Task

awkward = st.sampled_from(
    ["no", "null", "~", "7", "010", "1e3", "<<", "a: b", "[red]", "a #b", "*a", "it's", '"\\', "²"]
)
printable = st.text(st.characters(categories=("L", "N", "P", "S")), min_size=1, max_size=6)
names = awkward | printable.map(lambda text: unicodedata.normalize("NFC", text))
seconds = st.floats(1e-3, 1e7)
durations = st.one_of(
    st.builds(Fixed, seconds),
    st.builds(Normal, seconds, seconds),
    st.builds(LogNormal, seconds, seconds),
    st.builds(lambda kind, a, b: kind(a, a + b), st.sampled_from([Uniform, Between]), seconds, seconds),
    st.builds(Empirical, st.lists(seconds, min_size=1, max_size=3).map(tuple)),
)


def same(one, other):
    return all(getattr(one, f.name) == getattr(other, f.name) for f in fields(Plan) if f.name != "path")


@settings(derandomize=True, database=None, deadline=None, max_examples=150)
@given(names, durations, st.text() | awkward, seconds, st.sampled_from(["ms", "s", "min", "h"]))
def test_any_plan_round_trips(name, duration, payload, time, unit):
    place = Place(name, time, -time, 0.1, name)
    tasks = (
        Task(name, name, duration, goal=place, payload=payload, retries=2, timeout=time),
        Task("second task", name, duration, start=name, end="last event", duration_name="usual"),
    )
    constraints = (Constraint(name, name, "last event", -time, math.inf),)
    plan = Plan(name, tasks, constraints, (name,), time, {name: place}, time_unit=unit, durations={"usual": duration})
    text = plan_to_yaml(plan)
    assert same(parse_plan(text), plan)
    assert yaml.safe_load(text)["name"] == name


def test_the_stored_plan_round_trips():
    plan = read_plan(Path(__file__).parents[1] / "data" / "plan_version_1.yaml")
    assert same(parse_plan(plan_to_yaml(plan)), plan)


def test_a_task_that_left_its_named_duration_keeps_its_own():
    task = Task("a", "r", Fixed(1), duration_name="usual")
    plan = Plan("p", (task, replace(task, name="b", start="", end="", duration=Fixed(2))))
    assert [task.duration for task in parse_plan(plan_to_yaml(plan)).tasks] == [Fixed(1), Fixed(2)]
