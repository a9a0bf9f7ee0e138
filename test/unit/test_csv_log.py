"""A CSV log reads the same however a spreadsheet saved it, or is refused."""

import pytest

from pstn_dispatch.learn.csv_log import CsvLayout, parse_csv_log
from pstn_dispatch.learn.row_filter import Condition
from pstn_dispatch.plan.errors import InputError


def entries(text, duration="time", **options):
    return parse_csv_log(text, "log.csv", CsvLayout(options.pop("keys", ["route"]), duration, **options)).entries


def read(text, duration="time", **options):
    return [(entry.key, entry.seconds) for entry in entries(text, duration, **options)]


@pytest.mark.parametrize(
    "text",
    [
        "route,time\na,1.5\nb,1200\n",
        "route;time\r\na;1,5\r\nb;1.200,0\r\n",
        "route\ttime\ra\t1,5\rb\t1\u00a0200\r",
        "sep=;\nDrives, by route and time\n\n Route ;TIME;;\n\na;1.5;;\n;;;\nb;1.2e3;;\n",
        'note,route,note,time\n"two\nlines",a,x,"1.5"\n,b,y,"1,200.0"',
        "route,time\na,1500 ms\nroute,time\nb,0:20:00\n",
        "route,time\na,0 days 00:00:01.500000\n# a pause\nb,PT20M\n",
        "route;time\na;0:00:01,5\nb;20 Minuten\n",
        "route   time\n  a \t 1.5  \n\nb 1200\n",
        "time per route\n# route time\na 1.5\n# a pause\nb 1200\n",
        "#route,time\na,1.5\nb,19m60s\n",
        "| route | time |\n| --- | ---: |\n| a | 1.5 |\n| b | 1200 |\n",
        "route,time,note\na,1.5,,\nb,1200,x,\n",
        "route,time,unit\na,1500,ms\nb,20,min\n",
    ],
)
def test_ways_of_saving_one_table(text):
    assert read(text) == [("a", 1.5), ("b", 1200)]


@pytest.mark.parametrize(
    ("heading", "unit", "seconds"),
    [
        ("time_ms", None, 0.003),
        ("Time (min)", None, 180),
        ("timeMs", None, 0.003),
        ("min_time", None, 3),
        ("t_min", "s", 3),
        ("time (ticks)", "us", 3e-6),
        *(
            (heading, None, 180)
            for heading in ["mins_taken", "Dauer (Minuten)", "Duration (min) avg", "durée en minutes"]
        ),
        *(
            (heading, None, 180)
            for heading in ["Fahrminuten", "tiempo [minutos]", "время (мин)", "耗时(分钟)", "所要時間_分"]
        ),
        *(
            (heading, None, 0.003)
            for heading in ["elapsed_msec_total", "millisTaken", "DURATIONMS", "second_leg_ms", "耗时毫秒"]
        ),
        *(
            (heading, None, 3)
            for heading in ["Zeit/s", "min_time_s", "duration (avg)", "drive time", "所要時間", "leg 2 s"]
        ),
        ("duration_nanos", None, 3e-9),
        ("t [µs]", None, 3e-6),
        ("Dauer in Std.", None, 10800),
        ("hrs_driven", None, 10800),
        ("minutes_per_day", None, 180),
        ("time_in_aisle", None, 3),
        ("days", None, 259200),
    ],
)
def test_the_unit_comes_from_the_option_or_the_heading(heading, unit, seconds):
    assert read(f"route,{heading}\na,3", heading, unit=unit) == [("a", seconds)]


@pytest.mark.parametrize(("text", "mark"), [("route;time\na;1.234", "."), ('route,time\na,"1,234"', ",")])
def test_a_mark_that_may_be_for_thousands_needs_the_option(text, mark):
    with pytest.raises(InputError, match=r"log.csv:2: .*ambiguous.*--decimal"):
        read(text)
    assert read(text, decimal=mark) == [("a", 1.234)]
    assert read(text, decimal=",."[mark == ","]) == [("a", 1234)]


@pytest.mark.parametrize(
    ("rules", "kept"),
    [(["status=ok"], [1]), (["status=OK", "status=slow"], [1, 2]), (["status!=ok", "status!=lost"], [2])],
)
def test_rows_are_filtered_before_they_are_read(rules, kept):
    rows = read("route,time,status\na,1,ok\na,2,slow\na,-1,lost", where=list(map(Condition.parse, rules)))
    assert sorted(seconds for _, seconds in rows if seconds is not None) == kept
    assert len(rows) == 3


def test_several_key_columns_are_joined():
    assert read("from,to,time\ndock,bay,4", keys=["from", "to"]) == [("dock_bay", 4)]


@pytest.mark.parametrize(
    ("text", "rules", "words"),
    [
        ("route,time\na,\na,1", [], "log.csv:2: left out 1 row"),
        ("route,time,Status\na,1,failed", [], "every row counts"),
        ("route,time,status\na,1,ok", ["status!=faild"], "no row has 'faild'.*'ok'"),
        ("route,time,bot,Ergebnis\na,1,r,Fehler", ["bot=r"], "1 failed drive.*Ergebnis!=Fehler"),
        ("route,time,bot,status\na,1,r,6", ["bot=r"], "every row counts"),
        ("route,time\na,1\nExported by the fleet manager", [], "log.csv:3: .* is no row"),
        ("route,time,status\na,1,1\na,1,1.0", ["status=1"], "have '1.0'"),
    ],
)
def test_what_may_skew_a_fit_gets_a_warning(text, rules, words):
    with pytest.warns(UserWarning, match=words):
        read(text, where=list(map(Condition.parse, rules)))


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("", 1, "empty"),
        ("Title\nroute,tiem\na,1", 2, "'tiem'"),
        ("route,time,time\na,1,2", 1, "2 columns"),
        ("route,time\na,1,5", 2, "3 cell"),
        ("route,time\na,slow", 2, "not a duration"),
        ("route,robot,time,load\na,r,1,5\na,1,5", 3, "3 cell"),
        ("route,time,load\na,1,5\na,1,5,", 3, "4 cell"),
        ("route,time,\na,1,\na,1,5", 3, "3 cell"),
        ("route,note,time,load\na,x,1,5\na,x,y,1,\na,x,1,5", 3, "5 cell"),
        ("route,time\na,1\na;1", 3, "1 cell"),
        ("route time load\na 1 5\na   5", 3, "2 cell"),
        ("route time\nlong aisle 1", 2, "3 cell"),
        ("route,time,unit\na,1,s\na,1,ticks", 3, "unknown unit"),
        ("<?xml version='1.0'?>\n<log/>", 1, "XML"),
        ('[{"route": "a", "time": 1}]', 1, "JSON"),
        ("route,time\na,-1", 2, "negative"),
        ("route,time\na,1:30", 2, "ambiguous"),
        ("route,time\n,1", 2, "nothing under 'route'"),
        ("route;time\na;1,5\na;2.5", 3, "one mark"),
        ('route,time\n"a\nb",1\n"c,2\nd,3', 4, "quotes"),
    ],
)
def test_mistakes(text, line, words):
    with pytest.raises(InputError) as refusal:
        read(text)
    (problem,) = refusal.value.problems
    assert problem.line == line
    assert words in str(problem)


@pytest.mark.parametrize(
    "heading",
    ["time (ticks)", "time_m", "duration_min_avg", "min_taken", "time_s_min", "ms_hours", "t (1/10 s)", "t_100ms",
     "centiseconds", "Dauer_Std", "time x10", "sim_steps", "t [wk]", "t (mm:ss)", "time in beats"],
)  # fmt: skip
def test_a_heading_that_only_hints_at_a_unit_asks_for_the_option(heading):
    with pytest.raises(InputError, match=r"log.csv:1: .*--unit"):
        read(f"route,{heading}\na,3", heading)
    assert read(f"route,{heading}\na,3 min", heading) == [("a", 180)]


@pytest.mark.parametrize(("heading", "seconds"), [("t (mm:ss)", 90), ("t [h:mm]", 5400)])
def test_a_heading_may_say_how_to_read_a_clock(heading, seconds):
    assert read(f"route,{heading}\na,1:30", heading) == [("a", seconds)]


def test_missing_values_are_left_out_and_counted():
    missing = [
        "NaN",
        "nan",
        "NA",
        "N/A",
        "<NA>",
        "NaT",
        "null",
        "NULL",
        "None",
        "-",
        "—",
        "?",
        "#N/A",
        "#NV",
        "#DIV/0!",
        "#WERT!",
        "#¡VALOR!",
        "#Н/Д",
        "\\N",
        "k.A.",
        "n.d.",
    ]
    with pytest.warns(UserWarning, match=f"log.csv:3: left out {len(missing)} row"):
        rows = read("route,time\nNA,7\n" + "".join(f"a,{cell}\n" for cell in missing))
    assert rows == [("NA", 7), *[("a", None)] * len(missing)]


@pytest.mark.parametrize(
    ("text", "options"),
    [("stamp time\n100 7.5\n200 8", {}), ("Drive time log\ntime\n7.5\n8", {}), ("time\n7,5\n8", {"decimal": ","})],
)
def test_a_log_with_no_key_is_one_route(text, options):
    assert read(text, keys=[], **options) == [("all", 7.5), ("all", 8)]


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [("status", "ok", "failed"), ("nav", "STATUS_SUCCEEDED", "STATUS_ABORTED"), ("success", "1", "0"),
     ("is_failed", "False", "True"), ("résultat", "réussi", "échec"), ("状态", "成功", "失败"),
     ("code", "no error", "not ok"), ("status", "4", "6")],
)  # fmt: skip
def test_failures_are_recognised_among_the_rows_asked_for(heading, good, bad):
    text = f"route,time,robot,{heading}\na,1,r1,{good}\na,2,r1,{bad}\na,3,r2,{bad}"
    rows = entries(text, where=[Condition("robot", "r1"), Condition(heading, good)])
    assert [(row.seconds, row.failed) for row in rows] == [(1, False), (None, True), (None, None)]
