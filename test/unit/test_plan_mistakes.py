"""A mistake in a plan gets one message, with its line and its mend."""

import random
from pathlib import Path

import pytest

from pstn_dispatch.plan.errors import InputError
from pstn_dispatch.plan.formats.reading import parse_plan, read_plan

PLAN = """\
version: 1
time_unit: s
places:
  dock: {x: 1, y: 2}
durations:
  drive: {uniform: {min: 1, max: 2}}
robots:
  amr-1:
    tasks:
      - {name: fetch, goal: dock, duration: {normal: {mean: 6, sd: 2}}}
      - {name: park, duration: drive}
  amr-2:
    tasks:
      - {name: bring, duration: 5}
constraints:
  - {from: fetch.end, to: bring.end, min: -2, max: 3}
"""


def problems_in(text):
    with pytest.raises(InputError) as refusal:
        parse_plan(text, "plan.yaml")
    return refusal.value.problems


@pytest.mark.parametrize(
    ("good", "bad", "line", "words"),
    [
        ("version: 1", "version: 2\nnovelty: 1", 1, "Upgrade"),
        ("version: 1", "version: 0", 1, "version: 1"),
        ("version: 1", "```yaml", 1, "Markdown"),
        ("time_unit: s", "time_unit: m", 2, "ms, s, min, h"),
        ("time_unit: s", "time_unit: s\ntime_unit: h", 3, "repeated from line 2"),
        ("time_unit: s", "dedline: 5", 2, "'deadline'"),
        ("time_unit: s", "deadline:", 2, "empty"),
        ("time_unit: s", "deadline: 1:30", 2, "ambiguous"),
        ("time_unit: s", "deadline: 1,500", 2, "ambiguous"),
        ("time_unit: s", "deadline: 1e99", 2, "limit"),
        ("time_unit: s", "name: !!python/name:os.system x", 2, "tag"),
        ("time_unit: s", 'name: "a\\e[2J"', 2, "control character"),
        ("time_unit: s", "name: a\x07", 2, "control character"),
        ("time_unit: s", "events: [origin]", 2, "already exists"),
        ("time_unit: s", "events: &a [*a]", 2, "anchor"),
        ("time_unit: s", "---\nname: other", 3, "second document"),
        ("x: 1, y: 2", "x: 1", 4, "no 'y'"),
        ("x: 1, y: 2", "x: 1, y: 2, yaw: 90 gon", 4, "degrees or radians"),
        ("min: 1, max: 2", "min: 3, max: 2", 6, "above its max"),
        ("durations:", "durations:\n  5 s: 1", 6, "ambiguous"),
        ("sd: 2", "sd: -2", 10, "negative"),
        ("sd: 2", "sd: .nan", 10, "finite number"),
        ("sd: 2", "std: 2", 10, "'sd'"),
        ("sd: 2", "sd: 2,5", 10, "point for decimals"),
        ("normal: {mean: 6", "lognormal: {mean: 0", 10, "logarithm"),
        ("normal:", "nromal:", 10, "'normal'"),
        ("{normal: {mean: 6, sd: 2}}", "{mean: 6, sd: 2}", 10, "no kind"),
        ("sd: 2}", "sd: 2}, uniform: {min: 1, max: 2}", 10, "exactly one"),
        ("goal: dock", "goal: Dokc", 10, "'dock'"),
        ("goal: dock", "start: park.end", 10, "circle"),
        ("goal: dock", "start: fetch.end", 10, "circle"),
        ("goal: dock", "retries: 1.5", 10, "whole number"),
        ("goal: dock", "timeout: 0", 10, "ambiguous"),
        ("duration: drive", "duration: driev", 11, "'drive'"),
        ("duration: drive", "duration: 5 m", 11, "unknown unit"),
        ("duration: drive", "duration: {empirical: {samples: []}}", 11, "at least one"),
        ("duration: drive", "duration: {empirical: {samples: [1,5, 2,5]}}", 11, "ambiguous"),
        ("name: park", "name: fetch", 11, "repeated from line 10"),
        ("amr-2:", "amr_1:", 12, "topic name"),
        ("  amr-2:", "\tamr-2:", 12, "tab"),
        ("  amr-2:", "\u00a0\u00a0amr-2:", 12, "no-break"),
        ("amr-2:\n    tasks:", "amr-2:\n    taks:", 13, "'tasks'"),
        ("amr-2:\n    tasks:", "amr-2:", 13, "under 'tasks:'"),
        ("duration: 5", "duration: 5, end: fetch.end", 14, "already exists"),
        ("to: bring.end", "to: brnig.end", 16, "'bring.end'"),
        ("to: bring.end", "to: bring", 16, "'bring.start' or 'bring.end'"),
        ("min: -2", "min: 4", 16, "above its max"),
        ("min: -2", "min: .inf", 16, "finite"),
        ("max: 3", "max:3", 16, "space after the colon"),
    ],
)
def test_one_mistake_gives_one_message(good, bad, line, words):
    (problem,) = problems_in(PLAN.replace(good, bad))
    assert str(problem).startswith(f"plan.yaml:{line}: ")
    assert words in str(problem)


def test_all_mistakes_are_reported_at_once_in_order():
    text = PLAN.replace("sd: 2", "sd: -2").replace("fetch.end", "fech.end").replace("y: 2", "y: 2, y: 3")
    assert [problem.line for problem in problems_in(text)] == [4, 10, 16]


def test_tasks_that_take_their_start_from_each_other():
    text = PLAN.replace("goal: dock", "start: bring.start").replace("duration: 5", "duration: 5, start: fetch.start")
    (problem,) = problems_in(text)
    assert "circle" in problem.message


@pytest.mark.parametrize("text", ["", "# nothing\n", "hello", "- 1", "version: 1", '{"instances": []}'])
def test_what_is_no_plan_is_refused(text):
    assert len(problems_in(text)) == 1


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    for path in (tmp_path / "absent.yaml", tmp_path):
        with pytest.raises(InputError, match="cannot be read"):
            read_plan(path)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_no_slip_of_the_hand_crashes_the_reader():
    text = (Path(__file__).parents[1] / "data" / "plan_version_1.yaml").read_text(encoding="utf-8")
    slips = [
        "",
        "",
        "\n",
        "[",
        "{",
        "}",
        ": ",
        "- ",
        "~",
        "[]",
        "{}",
        "*usual",
        "&x ",
        '"',
        "-1",
        "nan",
        "? ",
        "\\ud800",
    ]
    rng, refused = random.Random(0), 0
    for _ in range(500):
        at = rng.randrange(len(text))
        try:
            parse_plan(text[:at] + rng.choice(slips) + text[at + rng.choice([0, 1, 4, 30]) :])
        except InputError:
            refused += 1
    assert 250 < refused < 500
