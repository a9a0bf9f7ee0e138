"""Stations, sites, the orders that borrow from them, and the triangular duration."""

import numpy as np
import pytest
from scipy import stats

from pstn_dispatch import Fixed, InputError, Place, Plan, Station, Task, Triangular, load_plan, plan_to_yaml
from pstn_dispatch.plan.formats.reading import parse_plan
from pstn_dispatch.plan.formats.yaml_writer import same_plan
from pstn_dispatch.solve import quantiles

SITE = """\
time_unit: min
places: {dock: {x: 1, y: 2}, shelf: {x: 3, y: 4}}
durations: {aisle: 2, ramp: {triangular: {min: 1, mode: 2, max: 4}}}
stations: {lift: {capacity: 2}, door: null}
robots: {amr_1: {}, amr_2: {tasks: []}, amr_3: null}
"""


def order(task, top=""):
    return f"{top}\nrobots:\n  picker:\n    tasks:\n      - {{name: go, {task}}}\n"


def contents(plan):
    return plan.tasks, plan.places, plan.durations, plan.stations, plan.idle_robots


def test_a_site_needs_no_tasks_and_is_written_whole(tmp_path):
    (tmp_path / "site.yaml").write_text(SITE)
    site = load_plan(tmp_path / "site.yaml")
    assert site.idle_robots == ("amr_1", "amr_2", "amr_3")
    assert site.stations == {"lift": Station("lift", 2), "door": Station("door", 1)}
    assert site.durations == {"aisle": Fixed(120), "ramp": Triangular(60, 120, 240)}
    assert contents(parse_plan(plan_to_yaml(site))) == contents(site)
    assert parse_plan(plan_to_yaml(Plan("shift", ()))).name == "shift"


def test_an_order_takes_what_it_uses_of_the_site_and_then_stands_alone():
    text = order("goal: dock, duration: aisle, uses: [lift, own], retry_delay: 0", "stations: [own]")
    plan = parse_plan(text, site=parse_plan(SITE))
    assert (plan.places, plan.durations) == ({"dock": Place("dock", 1, 2)}, {"aisle": Fixed(120)})
    assert plan.stations == {"lift": Station("lift", 2), "own": Station("own")}
    assert (plan.tasks[0].uses, plan.tasks[0].retry_delay, plan.idle_robots) == (("lift", "own"), 0, ())
    assert contents(parse_plan(plan_to_yaml(plan))) == contents(plan)


def test_an_orders_own_places_and_durations_win():
    own = "places: {dock: {x: 9, y: 9}}\ndurations: {aisle: 7}\nstations: [lift]"
    plan = parse_plan(order("goal: dock, duration: aisle, uses: lift", own), site=parse_plan(SITE))
    assert (plan.tasks[0].goal.x, plan.tasks[0].duration, plan.stations["lift"].capacity) == (9, Fixed(7), 2)


@pytest.mark.parametrize(
    ("task", "top", "line", "said"),
    [
        ("duration: 1", "stations: {lift: {capacity: 1}}", 1, "capacity 1 here, but 2 at the site"),
        ("duration: 1", "stations: {new: {capacity: 0}}", 1, "1 or more"),
        ("duration: 1, uses: lfit", "", 5, "Write 'lift'"),
        ("duration: 1, uses: 'lift, door'", "", 5, "in brackets"),
        ("duration: 1, uses: [lift, lift]", "", 5, "twice"),
        ("duration: 1, retry_delay: -1", "", 5, "negative"),
        ("duration: {triangular: {min: 3, mode: 2, max: 5}}", "", 5, "min <= mode <= max"),
    ],
)
def test_a_mistake_is_refused_by_line(task, top, line, said):
    with pytest.raises(InputError, match=said) as refusal:
        parse_plan(order(task, top), site=parse_plan(SITE))
    assert [problem.line for problem in refusal.value.problems] == [line]


def test_a_station_that_a_plan_built_in_python_does_not_list_is_written():
    plan = Plan("p", (Task("a", "r", Fixed(1), uses=("lift",)),))
    assert parse_plan(plan_to_yaml(plan)).stations == {"lift": Station("lift")}


def test_unused_durations_and_idle_robots_do_not_make_another_plan():
    used = parse_plan(order("duration: b", "durations: {b: 2}"))
    assert same_plan(used, parse_plan(order("duration: b", "durations: {a: 1, b: 2}") + "  spare: {tasks: []}"))
    assert not same_plan(used, parse_plan(order("duration: b", "durations: {b: 3}")))


@pytest.mark.parametrize("corners", [(8, 10, 25), (0, 0, 4), (1, 5, 5)])
def test_a_triangular_duration_and_its_kernels_agree_with_scipy(corners):
    low, mode, high = corners
    duration, truth = Triangular(*corners), stats.triang((mode - low) / (high - low), low, high - low)
    chances, seconds = np.linspace(0, 1, 21), np.linspace(low - 1, high + 1, 41)
    assert duration.quantile(chances) == pytest.approx(truth.ppf(chances))
    assert duration.cdf(seconds) == pytest.approx(truth.cdf(seconds))
    table = quantiles.tabulate([duration])
    for elapsed in seconds[seconds < high]:
        beyond = quantiles.chance_beyond(*table, 0, elapsed)
        assert beyond == pytest.approx(truth.sf(elapsed))
        for p in (0.05, 0.5, 0.99):
            assert quantiles.quantile(*table, 0, p, elapsed, beyond) == pytest.approx(truth.isf((1 - p) * beyond))


def test_a_triangle_with_no_width_is_a_fixed_duration():
    point = Triangular(3, 3, 3)
    assert (point.interval(0.1), point.mass(3, 3)) == ((3, 3), 1)
    assert quantiles.quantile(*quantiles.tabulate([point]), 0, 0.5, 0.0, 1.0) == 3
