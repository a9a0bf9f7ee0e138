"""Fits a distribution that predicts the next duration: it has a tail, and is the less sure the fewer samples it has."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri, stdtrit

from pstn_dispatch.learn.order_statistics import count_outliers, predictive_percentiles
from pstn_dispatch.plan.durations import Duration, Fixed, Floats, LogNormal, Normal

MIN_SAMPLES = 10
_FEWEST_FOR_PERCENTILES = 10  # fewer say too little about a shape, so one is assumed
_WIDEST_LOG_VARIANCE = 2.25  # widening two or three samples past this gives a mean of hours for a drive of seconds
_FOLDS = 10
_RESOLUTION = 1e-6  # seconds; samples closer than this are the same
# From 1% to 99% and denser in the tails, because those are the quantiles that a dispatcher plans with.
_LEVELS = ndtr(np.linspace(-2.33, 2.33, 25))
# A formula stands in for the percentiles if, at each of its quantiles here, they give a chance between the two bounds.
_AGREEMENT = np.array(
    [(0.01, 0.005, 0.02), (0.1, 0.085, 0.115), (0.25, 0.22, 0.28), (0.5, 0.47, 0.53), (0.75, 0.72, 0.78),
     (0.9, 0.885, 0.915), (0.99, 0.987, 0.993), (0.999, 0.997, 1.0)]
)  # fmt: skip


@dataclass(frozen=True)
class Fit:
    """A fitted duration. With too few samples to hold any out, it has no `coverage` and no `losses`."""

    kind: str
    duration: Duration
    count: int
    coverage: float | None = None  # the share of held-out samples inside the central 90% interval
    losses: Mapping[str, float] = field(default_factory=dict)  # held-out quantile loss by kind, in seconds


def fit_duration(seconds: Sequence[float]) -> Fit:
    """Fit one or more samples, and judge the fit on samples held out. The result does not depend on their order."""
    samples = np.sort(np.asarray(seconds, dtype=float))
    kind, duration = choose_duration(samples)
    if kind == "fixed" or len(samples) < 4:
        return Fit(kind, duration, len(samples), 1.0 if kind == "fixed" and len(samples) > 1 else None)
    trials = {name: _cross_validate(_ESTIMATORS[name], samples) for name in (*_formulas(samples), "percentiles")}
    losses = {name: float(loss.mean()) for name, (loss, _) in trials.items()}
    return Fit(kind, duration, len(samples), trials[kind][1], losses)


def choose_duration(samples: Floats) -> tuple[str, Duration]:
    """The kind and the duration for sorted samples: their percentiles, or a formula that says the same."""
    if samples[-1] - samples[0] < _RESOLUTION:
        return "fixed", Fixed(round(float(samples[0]), 6))
    formulas = {kind: _rounded(_ESTIMATORS[kind](samples)) for kind in _formulas(samples)}
    if len(samples) < _FEWEST_FOR_PERCENTILES and not any(count_outliers(samples)):
        return next(iter(formulas.items()))
    percentiles = predictive_percentiles(samples)
    levels, least, most = _AGREEMENT.T
    for kind, formula in formulas.items():
        chances = percentiles.cdf(formula.quantile(levels))
        if np.all((least <= chances) & (chances <= most)):
            return kind, formula
    return "percentiles", percentiles


def _formulas(samples: Floats) -> list[str]:
    return ["lognormal", "normal"] if samples[0] > 0 else ["normal"]


def _widening(count: int) -> float:
    """The factor on an sd that gives Student's 99% prediction bound, held at that of 4 samples for fewer."""
    return float(stdtrit(max(count - 1, 3), 0.99) / ndtri(0.99)) * math.sqrt(1 + 1 / count)


def _cross_validate(estimate: Callable[[Floats], Duration], samples: Floats) -> tuple[Floats, float]:
    """Each sample's quantile loss under a fit to the other folds, and the coverage of those fits."""
    folds = np.random.default_rng(0).permutation(len(samples)) % _FOLDS
    losses, covered = np.empty(len(samples)), 0
    for fold in range(min(_FOLDS, len(samples))):
        seen, held_out = samples[folds != fold], samples[folds == fold]
        duration = estimate(seen) if seen[-1] - seen[0] >= _RESOLUTION else Fixed(float(seen[0]))
        errors = held_out[:, None] - duration.quantile(_LEVELS)
        losses[folds == fold] = np.maximum(_LEVELS * errors, (_LEVELS - 1) * errors).mean(axis=1)
        low, high = duration.interval(0.1)
        covered += int(np.count_nonzero((low <= held_out) & (held_out <= high)))
    return losses, covered / len(samples)


def _lognormal(samples: Floats) -> Duration:
    logarithms = np.log(samples)
    variance = float(logarithms.var(ddof=1))
    variance = max(variance, min(variance * _widening(len(samples)) ** 2, _WIDEST_LOG_VARIANCE))
    variance = min(max(variance, 1e-30), 16.0)  # beyond these the mean or sd is no number
    mean = math.exp(logarithms.mean() + variance / 2)
    return LogNormal(mean, mean * math.sqrt(math.expm1(variance)))


def _normal(samples: Floats) -> Duration:
    """The normal that has the samples' mean and widened sd once it is cut off at zero."""
    mean, sd = float(samples.mean()), float(samples.std(ddof=1)) * _widening(len(samples))

    def excess_spread(ratio: float) -> float:
        cut_mean, cut_sd = _cut_moments(ratio)
        return cut_sd / cut_mean - sd / mean

    if mean > 6 * sd:
        return Normal(mean, sd)  # the cut removes nothing
    # No such normal spreads more than the one centred on zero.
    ratio = 0.0 if excess_spread(0.0) <= 0 else float(brentq(excess_spread, 0.0, 7.0))
    scale = mean / _cut_moments(ratio)[0]
    return Normal(ratio * scale, scale)


def _cut_moments(mean: float) -> tuple[float, float]:
    """The mean and sd of a normal with sd 1, after the cut at zero."""
    shift = math.exp(-(mean**2) / 2) / math.sqrt(2 * math.pi) / float(ndtr(mean))
    return mean + shift, math.sqrt(1 - shift * (mean + shift))


def _rounded(duration: Duration) -> Duration:
    """Without the digits that mean nothing: to three of the mean and the sd."""
    if not isinstance(duration, Normal | LogNormal):
        return duration
    decimals = 2 - math.floor(math.log10(min(duration.sd, duration.mean or duration.sd)))
    return type(duration)(round(duration.mean, decimals), round(duration.sd, decimals))


_ESTIMATORS: dict[str, Callable[[Floats], Duration]] = {
    "lognormal": _lognormal,
    "normal": _normal,
    "percentiles": predictive_percentiles,
}
