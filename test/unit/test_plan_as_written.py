"""A plan as people write it is read rightly, warned of, or refused with advice that keeps its meaning."""

import math
import re
import subprocess
import sys

import pytest

from pstn_dispatch import Fixed, InputError
from pstn_dispatch.plan.formats.reading import parse_plan
from pstn_dispatch.plan.times import TimeError, parse_time
from pstn_dispatch.plan.user_warnings import warnings_to

pytestmark = pytest.mark.filterwarnings("error")


def plan_with(task="duration: 5", top=""):
    return f"{top}\nrobots:\n  r:\n    tasks:\n      - {{name: go, {task}}}\n"


def read(text):
    heard = []
    with warnings_to(heard.append):
        return parse_plan(text, "plan.yaml"), heard


def refusal(text):
    with pytest.raises(InputError) as error:
        parse_plan(text, "plan.yaml")
    (problem,) = error.value.problems
    return problem


@pytest.mark.parametrize(
    "text",
    ["5400", "90 min", "1h30m", "1h 30min", "1 hour and 30 minutes", "1 hour, 30 mins", "1h30", "89m60s",
     "PT1H30M", "pt1.5h", "P0DT1H30M0S", "1:30:00", "0 days 01:30:00", "1.5 Stunden",
     "1 heure 30 minutes", "1時間30分", "90 минут", "5.4e9 µs"],
)  # fmt: skip
def test_ways_of_writing_a_time(text):
    assert parse_time(text) == 5400
    assert read(plan_with(f"duration: '{text}'", "time_unit: s"))[0].tasks[0].duration == Fixed(5400)


def test_a_time_with_its_own_units_ignores_the_plans():
    plan, _ = read(plan_with("duration: 1m30s", "time_unit: h\ndeadline: P1DT2M"))
    assert (plan.tasks[0].duration, plan.deadline, parse_time("-1m30s"), parse_time("2", "min")) == (
        Fixed(90),
        86520,
        -90,
        120,
    )


@pytest.mark.parametrize(
    "text", ["", "5m", "1:30", "30s1m", "1m1m", "1h5", "P2M", "PT", "1,5 s", "inf", "nan", "3-5", "9" * 400]
)
def test_an_unclear_time_is_refused(text):
    with pytest.raises(TimeError):
        parse_time(text)


@pytest.mark.parametrize("name", ["PT2M", "1m30s", "2d", "p1"])
def test_a_named_duration_is_not_taken_for_a_time(name):
    assert read(plan_with(f"duration: {name}", f"durations: {{{name}: 7}}"))[0].tasks[0].duration == Fixed(7)


@pytest.mark.parametrize(
    "yaw", ["90 deg", "90°", "90º", "90 Degrees", "90 Grad", "90 degrés", "90度", "pi/2", "0.5π", "1.5707963 rad"]
)
def test_angles_and_lengths_may_have_units(yaw):
    plan, heard = read(f"places: {{dock: {{x: 1500 mm, y: 2 m, yaw: {yaw}}}}}")
    dock = plan.places["dock"]
    assert (dock.x, dock.y, dock.yaw, heard) == (1.5, 2, pytest.approx(math.pi / 2), [])


@pytest.mark.parametrize(
    ("yaw", "radians", "warned"), [("90", 90, 1), ("-45.0", -45, 1), ("6.2832", 6.2832, 0), ("7 rad", 7, 0)]
)
def test_a_bare_yaw_past_a_full_turn_stays_radians_and_is_warned_of(yaw, radians, warned):
    plan, heard = read(f"places: {{dock: {{x: 0, y: 0, yaw: {yaw}}}}}")
    assert plan.places["dock"].yaw == radians
    assert [f"'{radians} deg'" in text for text in heard] == [True] * warned


@pytest.mark.parametrize(
    "given", ["mu: 4, sigma: 0.5", "meanlog: 4, sdlog: 0.5", "log_mean: 4, log_sd: 0.5", "s: 0.5, scale: 54.6"]
)
def test_following_the_advice_on_a_logarithms_parameters_keeps_the_duration(given):
    advised = re.search(r"\{mean.*\}", refusal(plan_with(f"duration: {{lognormal: {{{given}}}}}")).mend)[0]
    duration = read(plan_with(f"duration: {{lognormal: {advised}}}"))[0].tasks[0].duration
    assert (duration.log_mean, duration.log_sd) == pytest.approx((4, 0.5), abs=1e-3)


@pytest.mark.parametrize(
    ("task", "top", "mend"),
    [
        ("duration: {lognormal: {mean: 30, sigma: 0.2}}", "", "exp(mu"),
        ("duration: {normal: {mean: 30, variance: 4}}", "", "square root"),
        ("duration: {normal: {mean: 30, sigma: 4}}", "", "Write 'sd'"),
        ("duration_ms: 500", "", "'duration: 500 ms'"),
        ("duration: 5, timeoutMinutes: 2", "", "'timeout: 2 min'"),
        ("duration: 5, tries: 3", "", "one fewer"),
        ("duration: 5, start_time: 3", "", "{from: origin, to: <task>.start, min"),
        ("duration: 5, delay: 3", "", "The keys here are"),
        ("duration: 5, payload: left, then right", "", "in quotes"),
        ("duration: 5m", "", "'5 min'"),
        ("duration: '2:30'", "", "'2m30s' or '2h30m'"),
        ("duration: P2M", "", "'PT2M'"),
        ("duration: 5", "places: {a: {x: 0, y: 0, yaw_deg: 90}}", "'yaw: 90 deg'"),
        ("duration: 5", "places: {a: {x_mm: 800, y: 0}}", "'x: 800 mm'"),
        ("duration: 5", "places: {a: {x: 3 yd, y: 0}}", "metres"),
        ("duration: 5, goal: bay_3", "places: {bay_2: {x: 0, y: 0}}", "Define it"),
        ("duration: 5, goal: dock_b", "places: {dock_a: {x: 0, y: 0}}", "Define it"),
        ("duration: 5, goal: rack", "places: {pack: {x: 0, y: 0}}", "Define it"),
        ("duration: load", "durations: {unload: 5}", "Define it"),
        ("duration: 5", "constraints: [{from: origin, to: go.finish, max: 9}]", "'go.start' and 'go.end'"),
        *(
            ("duration: 5", f"deadline: {when}", "count from the start")
            for when in ("9:45", "09:45:00", "2 pm", "2026-03-01T09:45")
        ),
    ],
)
def test_advice_keeps_the_meaning(task, top, mend):
    assert mend in refusal(plan_with(task, top)).mend


def test_anything_may_have_a_description():
    top = "description: late shift\nplaces: {a: {x: 0, y: 0, description: by the door}}"
    assert read(plan_with("duration: 5, description: slowly", top))[0].tasks[0].duration == Fixed(5)


@pytest.mark.parametrize(
    ("ends", "words"),
    [
        ("from: origin, to: go.end", "'min: 0'"),
        ("from: origin, to: go.end, max: null", "'min: 0'"),
        ("from: go.end, to: go.end, min: 0", "itself"),
    ],
)
def test_a_constraint_that_constrains_nothing_is_warned_of(ends, words):
    _, (warning,) = read(plan_with(top=f"constraints: [{{{ends}}}]"))
    assert warning.startswith("plan.yaml:1: ")
    assert words in warning


@pytest.mark.parametrize(
    ("written", "payload", "warnings"),
    [
        ("{litres: 2,5, rack:B2}", '{"litres": 2, "5": null, "rack:B2": null}', ["decimals", "after the colon"]),
        ("[{say: stop, then go}]", '[{"say": "stop", "then go": null}]', ["in quotes"]),
        ("[1,5, 2,5]", "[1, 5, 2, 5]", ["decimals"]),
        ("tote #7", "tote", ["'#7'"]),
        ("tote # 7", "tote", ["'# 7'"]),
        ("#ff0000", "", ["'#ff0000'"]),
        ("\n          tote: #B7", '{"tote": null}', ["'#B7'"]),
        ("tote  # the red one", "tote", []),
        ("'tote #7'", "tote #7", []),
        ("{a: null, b: [1,5]}", '{"a": null, "b": [1, 5]}', []),
    ],
)
def test_a_payload_that_yaml_splits_or_cuts_keeps_its_meaning_and_is_warned_of(written, payload, warnings):
    plan, heard = read(
        f"robots:\n  r:\n    tasks:\n      - name: go\n        duration: 5 #seconds\n        payload: {written}\n"
    )
    assert plan.tasks[0].payload == payload
    assert all(words in text for words, text in zip(warnings, heard, strict=True))


def test_a_name_cut_short_by_a_comment_is_warned_of():
    plan, (warning,) = read("robots:\n  r:\n    tasks:\n      - name: order #31\n        duration: 5\n")
    assert (plan.tasks[0].name, warning[:12]) == ("order", "plan.yaml:4:")


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("blank", ["\t", "  \t ", "\t# note", "\xa0", "\f", "\u3000"])
def test_a_blank_line_may_hold_any_white_space(blank, newline):
    lines = ["robots:", "  r:", "    tasks:", "      - name: go", "        duration: 5", ""]
    plan, _ = read(f"{newline}{blank}{newline}".join(lines))
    assert [(task.name, task.duration, task.line) for task in plan.tasks] == [("go", Fixed(5), 7)]


def test_a_tab_within_a_block_of_text_is_kept():
    plan, _ = read(
        "robots:\n\t\n r:\n  tasks:\n  - name: go\n    duration: 5\n    payload: |\n      a\n      \t\n      \t# b\n"
    )
    assert plan.tasks[0].payload == "a\n\t\n\t# b\n"


@pytest.mark.parametrize(
    "text",
    [
        '{"points": [{"id": 0}], "constraints": [' + '{"a": 0, "b": 1}, ' * 50 + "{}]}",
        '{"events": [{"id": 0}, {"id": 1}], "constraints": [{"start": 0, "end": 1}]}',
        '{"nodes": [{"id": 0}, {"id": 1}], "links": []}',
        '{"nodes": [{"node_id": 1}], "constraints": [{"source": 0}, {"source": 1}]}',
        "version: '3.8'\nservices: {web: {image: x}}",
        "fleet: {speed: 1}\nrobots: {r1: {charger: c1}, r2: {charger: c2}}",
        "dispatcher:\n  ros__parameters: {policy: drea}",
        "<?xml version='1.0'?>\n<stn a='b: c'>\n</stn>",
        "<root>\n  <task: x/>\n</root>",
        "; a domain\n(define (domain d)\n (:requirements :strips))",
        '{"format": "pstn_dispatch journal"}\n{"type": "origin"}\n',
        "[plan]\nname = 'x'\n",
        "task,seconds\ngo,5\n",
    ],
)
def test_another_format_gets_one_message(text):
    assert "another format" in refusal(text).message


def test_a_flood_of_warnings_is_cut_short():
    _, heard = read(plan_with(top="constraints:\n" + "- {from: origin, to: go.end}\n" * 100))
    assert len(heard) == 21
    assert "80 more" in heard[-1]


def test_a_command_prints_a_warning_once_and_keeps_its_output_clean(tmp_path):
    (tmp_path / "plan.yaml").write_text(plan_with(top="places: {a: {x: 0, y: 0, yaw: 180}}"))
    command = [sys.executable, "-m", "pstn_dispatch", "convert", str(tmp_path / "plan.yaml")]
    ran = subprocess.run(command, capture_output=True, text=True, check=True)
    assert re.fullmatch(r"warning: .*plan.yaml:1: .*'180 deg'.*\n", ran.stderr)
    assert "yaw: 180," in ran.stdout
