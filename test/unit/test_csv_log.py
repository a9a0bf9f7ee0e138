"""A CSV log reads the same however a spreadsheet saved it, or is refused."""

import pytest

from pstn_dispatch.learn.csv_log import Condition, CsvLayout, parse_csv_log
from pstn_dispatch.plan.errors import InputError


def read(text, duration="time", **options):
    return parse_csv_log(text, "log.csv", CsvLayout(options.pop("keys", ["route"]), duration, **options))


@pytest.mark.parametrize(
    "text",
    [
        "route,time\na,1.5\nb,1200\n",
        "route;time\r\na;1,5\r\nb;1.200,0\r\n",
        "route\ttime\ra\t1,5\rb\t1\u00a0200\r",
        "sep=;\nDrives, by route and time\n\n Route ;TIME;;\n\na;1.5;;\n;;;\nb;1.2e3;;\n",
        'note,route,note,time\n"two\nlines",a,x,"1.5"\n,b,y,"1,200.0"',
        "route,time\na,1500 ms\nroute,time\nb,0:20:00\n",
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
        ("route,time,status\na,1,failed", ["status!=faild"], "no row has 'faild'.*'failed'"),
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
        ("route,time\na,1,5", 2, "3 cells"),
        ("route,time\na,NaN", 2, "not a duration"),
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
