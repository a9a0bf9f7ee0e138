"""What a shift has seen of its named durations."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from pstn_dispatch.plan.durations import Duration, LogNormal
from pstn_dispatch.plan.model import Task

SAMPLES_KEPT, HALF_LIFE = 200, 50  # samples
PLAN_WEIGHT = 4.0  # the plan counts as this many samples, and fades as they do
BY_CHANCE = 5.0  # a chi-square of the mean and the spread, up to which the samples agree with the plan
OUTLIER = 3.0  # standard deviations, at which a sample is cut off
LEAST_SPREAD = 0.02  # of the logarithm
SHORTEST = 1e-3  # seconds
WELL_OFF, SURELY = 0.15, 3.5  # a route is off its plan by this share, and by this many standard errors
FEWEST_TO_TELL = 5
MOST_ROUTES = 10_000


class Route:
    """A named duration, with the latest successful attempts at it."""

    def __init__(self, name: str, planned: Duration) -> None:
        self.name, self.planned = name, planned
        self.samples: deque[float] = deque(maxlen=SAMPLES_KEPT)
        low, self._planned_centre, high = np.log(np.maximum(planned.quantile([0.16, 0.5, 0.84]), SHORTEST)).tolist()
        self._planned_spread = min(1.0, max(LEAST_SPREAD, (high - low) / 2))
        logs = np.log(np.maximum(planned.quantile((np.arange(200) + 0.5) / 200), SHORTEST)) - self._planned_centre
        logs = np.clip(logs, -OUTLIER * self._planned_spread, OUTLIER * self._planned_spread)
        self._planned_logs = self._planned_centre + float(logs.mean()), max(float(logs.var()), LEAST_SPREAD**2)

    def add(self, seconds: Iterable[float]) -> None:
        self.samples.extend(seconds)
        self.__dict__.pop("learnt", None)

    @cached_property
    def learnt(self) -> Duration:
        """The plan's duration while the samples agree with it, and then a log-normal that moves toward them."""
        if not self.samples:
            return self.planned
        (planned_mean, planned_variance), (mean, variance, count) = self._planned_logs, self._observed_logs()
        shift, growth = mean - planned_mean, variance / planned_variance
        chi_square = count * (shift**2 / planned_variance + math.log(growth) ** 2 / 2)
        if chi_square <= BY_CHANCE:
            return self.planned
        trust = 1 - BY_CHANCE / chi_square
        mean, variance = planned_mean + trust * shift, planned_variance * growth**trust
        seconds = math.exp(mean + variance / 2)
        return LogNormal(seconds, seconds * math.sqrt(math.expm1(variance)))

    def _observed_logs(self) -> tuple[float, float, float]:
        """A mean and a variance, and how many samples they are worth. Recent ones count most; outliers are cut off."""
        planned_mean, planned_variance = self._planned_logs
        logs = np.log(np.maximum(self.samples, SHORTEST))
        weights = 0.5 ** (np.arange(len(logs), -1, -1) / HALF_LIFE)
        weights[0] *= PLAN_WEIGHT
        ranked = np.sort(np.append(logs, [self._planned_centre] * round(PLAN_WEIGHT)))
        low, centre, high = ranked[np.rint(np.array([0.25, 0.5, 0.75]) * (len(ranked) - 1)).astype(int)]
        reach = OUTLIER * max((high - low) / 1.35, self._planned_spread)
        values = np.append(planned_mean, np.clip(logs, centre - reach, centre + reach))
        mean = float(weights @ values / weights.sum())
        variance = float(weights @ (values - mean) ** 2 + weights[0] * planned_variance) / float(weights.sum())
        return mean, max(variance, LEAST_SPREAD**2), float(weights.sum() ** 2 / (weights[1:] @ weights[1:]))

    @property
    def ratio(self) -> float:
        """The recent samples' median, over the plan's."""
        recent = list(self.samples)[-HALF_LIFE:]
        return float(np.median(recent)) / math.exp(self._planned_centre) if recent else 1.0

    @property
    def off_plan(self) -> bool:
        count = min(len(self.samples), HALF_LIFE)
        if count < FEWEST_TO_TELL:
            return False
        error = 1.25 * self._planned_spread / math.sqrt(count)  # of a median
        return abs(math.log(max(self.ratio, 1e-9))) > max(math.log1p(WELL_OFF), SURELY * error)


class Routes:
    """A route is a name with its planned duration, so two orders that mean different things by a name do not mix."""

    def __init__(self) -> None:
        self._routes: dict[tuple[str, Duration], Route] = {}

    def __iter__(self) -> Iterator[Route]:
        return iter(self._routes.values())

    def add(self, name: str, planned: Duration, seconds: Iterable[float]) -> None:
        route = self._routes.pop((name, planned), None) or Route(name, planned)
        route.add(seconds)
        self._routes[name, planned] = route
        if len(self._routes) > MOST_ROUTES:
            del self._routes[next(iter(self._routes))]

    def learnt(self, task: Task) -> Duration:
        route = self._routes.get((task.duration_name, task.duration)) if task.duration_name else None
        return route.learnt if route else task.duration
