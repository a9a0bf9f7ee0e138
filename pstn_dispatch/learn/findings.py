"""A key's fit, with what its user should know before trusting it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pstn_dispatch.learn.drift import Drift, find_drift
from pstn_dispatch.learn.entries import Entry, Samples
from pstn_dispatch.learn.fitting import Fit, fit_duration
from pstn_dispatch.learn.order_statistics import count_outliers
from pstn_dispatch.plan.errors import Problem
from pstn_dispatch.plan.problems import quoted

_MOST_NAMED = 5


@dataclass(frozen=True)
class Findings:
    """What one key's samples show."""

    key: str
    samples: Samples
    fit: Fit
    short_outliers: list[Entry]  # the most extreme first
    long_outliers: list[Entry]
    drift: Drift | None

    def doubts(self) -> Iterator[Problem]:
        median = f"{float(np.median(self.samples.seconds)):.4g} s"
        for outliers, option in ((self.long_outliers, "--max"), (self.short_outliers, "--min")):
            for count, entry in enumerate(outliers[:_MOST_NAMED], 1):
                message = f"{entry.seconds:.6g} s is an outlier for {quoted(self.key)}, whose median is {median}"
                if count == _MOST_NAMED < len(outliers):
                    message += f", and so are {len(outliers) - count} more"
                mend = f"It counts in the fit's tail. If it is no real drive, leave it out with {option}"
                yield Problem(entry.path, entry.line, message, mend)
        if drift := self.drift:
            first = self.samples.entries[-drift.recent]
            message = (
                f"{quoted(self.key)} drifts: its last {drift.recent} samples, from this one on, have a median of "
                f"{drift.median_since:.4g} s and a 90th percentile of {drift.p90_since:.4g} s, against "
                f"{drift.median_before:.4g} s and {drift.p90_before:.4g} s before"
            )
            yield Problem(first.path, first.line, message, f"Fit only the recent ones with --last {drift.recent}")


def examine_samples(key: str, samples: Samples) -> Findings:
    """There must be at least one sample."""
    seconds = samples.seconds
    order = np.argsort(seconds, kind="stable")
    short, long = count_outliers(np.array(seconds)[order])
    shortest, longest = ([samples.entries[i] for i in chosen] for chosen in (order[:short], order[::-1][:long]))
    return Findings(key, samples, fit_duration(seconds), shortest, longest, find_drift(seconds))
