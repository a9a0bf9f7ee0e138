"""Chooses a distribution for recorded durations, by how well each kind predicts samples that it has not seen."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from pstn_dispatch.plan.durations import Duration, Empirical, Fixed, Floats, LogNormal, Normal

MIN_SAMPLES = 10
MIN_EMPIRICAL_SAMPLES = 20  # an empirical duration never exceeds its longest sample, so it needs more
MAX_EMPIRICAL_SAMPLES = 200
_FOLDS = 10
_RESOLUTION = 1e-6  # seconds; samples closer than this are the same
# From 1% to 99% and denser in the tails, because those are the quantiles that a dispatcher plans with.
_LEVELS = ndtr(np.linspace(-2.33, 2.33, 25))


@dataclass(frozen=True)
class Fit:
    """A fitted duration. With too few samples to hold any out, it has no `coverage` and no `losses`."""

    kind: str
    duration: Duration
    count: int
    coverage: float | None = None  # the share of held-out samples inside the central 90% interval
    losses: Mapping[str, float] = field(default_factory=dict)  # held-out quantile loss by kind, in seconds


def fit_duration(seconds: Sequence[float]) -> Fit:
    """Fit one or more samples. The result does not depend on their order."""
    samples = np.sort(np.asarray(seconds, dtype=float))
    count = len(samples)
    if samples[-1] - samples[0] < _RESOLUTION:
        return Fit("fixed", Fixed(round(float(samples[0]), 6)), count, 1.0 if count > 1 else None)
    kinds = ["lognormal", "normal"] if samples[0] > 0 else ["normal"]
    if count < 4:
        return Fit(kinds[0], _rounded(_ESTIMATORS[kinds[0]](samples)), count)
    trials = {kind: _cross_validate(_ESTIMATORS[kind], samples) for kind in kinds}
    best = min(kinds, key=lambda kind: trials[kind][0].mean())
    if count >= MIN_EMPIRICAL_SAMPLES:
        trials["empirical"] = _cross_validate(_empirical, samples)
        gain = trials[best][0] - trials["empirical"][0]
        if gain.mean() > gain.std() / math.sqrt(count):  # it has no tail, so it must win by a standard error
            best = "empirical"
    losses = {kind: float(loss.mean()) for kind, (loss, _) in trials.items()}
    return Fit(best, _rounded(_ESTIMATORS[best](samples)), count, trials[best][1], losses)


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
    variance = min(max(float(logarithms.var(ddof=1)), 1e-30), 16.0)  # beyond these the mean or sd is no number
    mean = math.exp(logarithms.mean() + variance / 2)
    return LogNormal(mean, mean * math.sqrt(math.expm1(variance)))


def _normal(samples: Floats) -> Duration:
    """The normal that has the samples' mean and sd once it is cut off at zero."""
    mean, sd = float(samples.mean()), float(samples.std(ddof=1))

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


def _empirical(samples: Floats) -> Duration:
    """The samples, or evenly spaced quantiles of them if they are too many for a plan file."""
    kept = min(len(samples), MAX_EMPIRICAL_SAMPLES)
    return Empirical(tuple(samples[((np.arange(kept) + 0.5) * len(samples) / kept).astype(int)]))


def _rounded(duration: Duration) -> Duration:
    """Without the digits that mean nothing: to the microsecond, or to three digits of the mean and the sd."""
    if isinstance(duration, Normal | LogNormal):
        decimals = 2 - math.floor(math.log10(min(duration.sd, duration.mean or duration.sd)))
        return type(duration)(round(duration.mean, decimals), round(duration.sd, decimals))
    if isinstance(duration, Empirical):
        return Empirical(tuple(round(sample, 6) for sample in duration.samples))
    return duration


_ESTIMATORS: dict[str, Callable[[Floats], Duration]] = {
    "lognormal": _lognormal,
    "normal": _normal,
    "empirical": _empirical,
}
