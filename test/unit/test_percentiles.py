"""The duration that is a table of percentiles."""

import numpy as np
import pytest
from scipy import stats

from pstn_dispatch.plan.durations import Percentiles
from pstn_dispatch.plan.errors import InputError
from pstn_dispatch.plan.formats.reading import parse_plan
from pstn_dispatch.plan.formats.yaml_writer import plan_to_yaml
from pstn_dispatch.solve import quantiles

TABLES = [
    Percentiles((0, 50, 90, 99.5), (20, 30, 45, 120)),
    Percentiles((0, 10, 40, 70, 90), (5, 5, 8, 8, 9)),
    Percentiles((0, 50, 90), (5, 8, 8)),
]


def test_the_percentiles_of_an_exponential_give_that_exponential():
    truth, levels = stats.expon(10, 4), np.array([0, 30, 80])
    duration = Percentiles(levels, truth.ppf(levels / 100))
    chances, seconds = [0, 0.1, 0.5, 0.9999, 1], [0, 10, 11, 15, 60, np.inf]
    assert duration.quantile(chances) == pytest.approx(truth.ppf(chances))
    assert duration.cdf(seconds) == pytest.approx(truth.cdf(seconds))
    assert (duration.mean, duration.support) == (pytest.approx(14), (10, np.inf))


def test_equal_percentiles_are_a_value_with_a_chance_of_its_own():
    assert (TABLES[1].mass(5, 5), TABLES[1].mass(8, 8)) == pytest.approx((0.1, 0.3))
    assert (TABLES[2].support, TABLES[2].quantile(1), TABLES[2].mass(8, 8)) == ((5, 8), 8, pytest.approx(0.5))


@pytest.mark.parametrize("task", range(len(TABLES)))
@pytest.mark.parametrize("elapsed", [0, 5, 6.5, 8])
def test_the_kernels_agree_with_the_duration(task, elapsed):
    duration, table = TABLES[task], quantiles.tabulate(TABLES)
    elapsed *= 1 if task else 20
    beyond = quantiles.chance_beyond(*table, task, float(elapsed))
    assert beyond == pytest.approx(1 - duration.cdf(elapsed - 1e-9), rel=1e-4)
    for p in (0.01, 0.3, 0.6, 0.9995):
        expected = duration.quantile(1 - (1 - p) * beyond)
        assert quantiles.quantile(*table, task, p, float(elapsed), beyond) == pytest.approx(expected, rel=1e-5)


def test_it_is_read_in_any_order_and_written_back():
    plan = parse_plan("time_unit: min\ndurations: {a: {percentiles: {p50: 30 s, p0: 20 s, p99.5: 2, p90: 0.75}}}")
    assert plan.durations == parse_plan(plan_to_yaml(plan)).durations == {"a": TABLES[0]}


@pytest.mark.parametrize(
    ("table", "words"),
    [("p50: 3, p90: 4", "needs p0"), ("p0: 3, p90: 2", "out of order"), ("p0: 3, p100: 4", "not a percentile")],
)
def test_mistakes(table, words):
    with pytest.raises(InputError, match=words):
        parse_plan(f"durations: {{a: {{percentiles: {{{table}}}}}}}")
