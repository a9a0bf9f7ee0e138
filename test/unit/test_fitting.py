"""A fit predicts the next duration, and recovers the distribution that many samples came from."""

import numpy as np
import pytest
from scipy import stats

from pstn_dispatch.learn.drift import find_drift
from pstn_dispatch.learn.fitting import choose_duration, fit_duration
from pstn_dispatch.learn.order_statistics import count_outliers
from pstn_dispatch.plan.durations import Fixed


@pytest.mark.parametrize(
    ("source", "kind", "mean", "sd"),
    [
        (stats.lognorm(0.5, scale=20), "lognormal", 22.66, 12.08),
        (stats.norm(50, 8), "normal", 50, 8),
        (stats.truncnorm(-1, np.inf, loc=10, scale=10), "normal", 10, 10),  # the parameters before the cut
    ],
)
def test_a_known_distribution_is_recovered(source, kind, mean, sd):
    fit = fit_duration(source.rvs(20_000, random_state=1))
    assert fit.kind == kind
    assert (fit.duration.mean, fit.duration.sd) == pytest.approx((mean, sd), rel=0.06)
    assert fit.coverage == pytest.approx(0.9, abs=0.02)


def test_a_route_that_is_sometimes_blocked_gets_its_percentiles_and_a_tail():
    rng = np.random.default_rng(0)
    samples = rng.normal(20, 1, 1000) + 40 * (rng.random(1000) < 0.2)
    fit = fit_duration(samples)
    assert fit.kind == min(fit.losses, key=fit.losses.get) == "percentiles"
    assert stats.kstest(samples, fit.duration.cdf).statistic < 0.05
    assert fit.duration.support[1] == np.inf


FAMILIES = {  # a share and a distribution for each kind of drive
    "log-normal": [(1, stats.lognorm(0.8, scale=30))],
    "Pareto": [(1, stats.pareto(2, scale=20))],
    "blocked": [(0.9, stats.norm(30, 3)), (0.1, stats.lognorm(0.5, scale=80))],
    "two routes": [(0.6, stats.norm(30, 2)), (0.4, stats.gamma(4, loc=45, scale=3))],
}


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("count", "fits"), [(30, 400), (100, 150), (1000, 30)])
def test_new_draws_pass_the_fitted_quantiles_as_often_as_they_should(family, count, fits):
    rng, (shares, parts) = np.random.default_rng(0), zip(*FAMILIES[family], strict=True)
    which = rng.choice(len(parts), (fits, count), p=shares)
    samples = np.sort(np.choose(which, [part.rvs((fits, count), random_state=rng) for part in parts]))
    quantiles = np.array([choose_duration(row)[1].quantile([0.9, 0.99]) for row in samples])
    past_90, past_99 = sum(share * part.sf(quantiles).mean(axis=0) for share, part in FAMILIES[family])
    assert 0.08 <= past_90 <= 0.12
    assert 0.005 <= past_99 <= 0.013


def test_fewer_samples_make_a_fit_less_sure():
    def reach(count):
        return choose_duration(stats.lognorm(0.3, scale=30).ppf((np.arange(count) + 0.5) / count))[1].quantile(0.99)

    assert min(reach(5), reach(10)) > reach(100)
    assert reach(10) > reach(30) > reach(100) > reach(10_000)


@pytest.mark.parametrize(("odd", "counts"), [([3600], (0, 1)), ([150], (0, 1)), ([0], (1, 0)), ([0.2, 900], (1, 1))])
@pytest.mark.parametrize("count", [8, 15, 35])
def test_an_outlier_does_not_set_the_body(odd, counts, count):
    samples = np.sort([*np.linspace(28, 32, count), *odd])
    assert count_outliers(samples) == counts
    low, high = fit_duration(samples).duration.interval(0.1)
    assert 24 < low < high < 37


def test_drift_is_found_where_it_begins_and_seldom_by_chance():
    rng = np.random.default_rng(0)
    assert sum(find_drift(rng.lognormal(3, 0.5, n)) is not None for n in (20, 60, 500) for _ in range(100)) <= 3
    for factor in (1.5, 0.6):
        drift = find_drift([*rng.normal(30, 1, 60), *rng.normal(30 * factor, 1, 20)])
        assert (drift.recent, drift.median_since) == (20, pytest.approx(30 * factor, abs=1))


def test_the_order_of_the_samples_does_not_matter():
    samples = np.random.default_rng(0).lognormal(3, 0.5, 40)
    assert fit_duration(samples) == fit_duration(samples[::-1])


@pytest.mark.parametrize("samples", [[4.0], [4.0] * 30, [4.0, 4.0 + 1e-12]])
def test_equal_samples_are_a_fixed_duration(samples):
    assert fit_duration(samples).duration == Fixed(4)


@pytest.mark.parametrize(
    "samples", [[1, 2], [0, 0, 0, 5], [0] * 30 + [1], [3] * 9 + [4], [1e-9, 1e9] * 6, [1e6, 1e6 + 1e-4] * 9]
)
def test_odd_samples_give_a_usable_duration(samples):
    fit = fit_duration(samples)
    assert np.isfinite([*fit.duration.interval(0.01), *fit.losses.values()]).all()
    assert fit.duration.quantile(0.01) <= max(samples)
    assert fit.duration.quantile(0.99) >= min(samples)
