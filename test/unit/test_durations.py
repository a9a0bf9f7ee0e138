import math

import numpy as np
import pytest
from scipy import special, stats

from pstn_dispatch import Between, Empirical, Fixed, LogNormal, Normal, Uniform
from pstn_dispatch.solve.quantiles import chance_beyond, normal_quantile, quantile, tabulate

PROBABILITIES = np.array([0.0005, 0.03, 0.31, 0.5, 0.9, 0.9995])
WITH_SCIPY = [
    (Normal(1, 2), stats.truncnorm(-0.5, np.inf, loc=1, scale=2)),
    (LogNormal(30, 20), stats.lognorm(math.sqrt(math.log(13 / 9)), scale=30 / math.sqrt(13 / 9))),
    (Uniform(2, 5), stats.uniform(2, 3)),
]


def kernel_quantiles(duration, elapsed):
    table = tabulate([duration])
    beyond = chance_beyond(*table, 0, elapsed)
    return np.array([quantile(*table, 0, p, elapsed, beyond) for p in PROBABILITIES])


@pytest.mark.parametrize(("duration", "reference"), WITH_SCIPY)
def test_quantiles_and_cdf_match_scipy(duration, reference):
    assert duration.quantile(PROBABILITIES) == pytest.approx(reference.ppf(PROBABILITIES))
    assert duration.cdf(reference.ppf(PROBABILITIES)) == pytest.approx(PROBABILITIES)


@pytest.mark.parametrize(("duration", "reference"), WITH_SCIPY)
@pytest.mark.parametrize("passed", [0, 0.4, 0.999])
def test_a_task_underway_is_conditioned_on_the_time_elapsed(duration, reference, passed):
    expected = reference.ppf(passed + PROBABILITIES * (1 - passed))
    assert kernel_quantiles(duration, float(reference.ppf(passed))) == pytest.approx(expected, rel=1e-7, abs=1e-6)


def test_lognormal_parameters_are_those_of_the_duration():
    draws = LogNormal(30, 10).sample(np.random.default_rng(0), 100_000)
    assert (draws.mean(), draws.std()) == pytest.approx((30, 10), rel=0.02)


def test_empirical_draws_only_its_samples_and_forgets_those_outlasted():
    duration = Empirical((9, 1, 1, 4))
    assert list(duration.quantile(PROBABILITIES)) == [1, 1, 1, 1, 9, 9]
    assert list(kernel_quantiles(duration, 0.0)) == [1, 1, 1, 1, 9, 9]
    assert list(kernel_quantiles(duration, 2.0)) == [4, 4, 4, 4, 9, 9]
    assert duration.mass(1, 4) == 0.75


@pytest.mark.parametrize("duration", [Normal(5, 1), LogNormal(5, 1), Between(1, 2), Fixed(3), Empirical((1, 2))])
def test_a_task_far_past_its_range_still_has_finite_quantiles_ahead(duration):
    found = kernel_quantiles(duration, 1e6)
    assert np.all(np.isfinite(found))
    assert np.all(np.diff([1e6, *found]) > 0)


def test_the_normal_quantile_is_precise_in_both_tails():
    chances = np.concatenate([np.geomspace(1e-15, 0.49, 200), 1 - np.geomspace(1e-9, 0.49, 200)])
    assert [normal_quantile(p) for p in chances] == pytest.approx(special.ndtri(chances), rel=2e-9)


@pytest.mark.parametrize("build", [lambda: Normal(1, -1), lambda: Uniform(3, 2), lambda: Fixed(math.nan)])
def test_impossible_parameters_are_refused(build):
    with pytest.raises(ValueError, match="must be"):
        build()
