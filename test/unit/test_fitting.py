"""Fitting recovers the distribution that the samples came from."""

import numpy as np
import pytest
from scipy import stats

from pstn_dispatch.learn.fitting import MAX_EMPIRICAL_SAMPLES, fit_duration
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
    fit = fit_duration(source.rvs(5000, random_state=1))
    assert fit.kind == kind
    assert (fit.duration.mean, fit.duration.sd) == pytest.approx((mean, sd), rel=0.06)
    assert fit.coverage == pytest.approx(0.9, abs=0.02)


def test_a_route_that_is_sometimes_blocked_is_empirical():
    rng = np.random.default_rng(0)
    samples = rng.normal(20, 1, 1000) + 40 * (rng.random(1000) < 0.2)
    fit = fit_duration(samples)
    assert fit.kind == min(fit.losses, key=fit.losses.get) == "empirical"
    assert len(fit.duration.samples) == MAX_EMPIRICAL_SAMPLES
    assert stats.ks_2samp(fit.duration.samples, samples).statistic < 0.01


def test_the_choice_is_made_on_held_out_samples():
    # On the samples themselves, the empirical duration would always win.
    rng = np.random.default_rng(0)
    kinds = [fit_duration(rng.lognormal(3, 0.5, 50)).kind for _ in range(30)]
    assert kinds.count("lognormal") >= 25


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
