"""Distributions of drive times to try fits on: heavy-tailed, mixed, and a few mild ones for contrast."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats


@dataclass(frozen=True)
class Mixture:
    """Draws from `rare` with the chance `share`, and otherwise from `usual`. It answers as SciPy's distributions do."""

    usual: Any
    rare: Any
    share: float

    def rvs(self, size: Any, random_state: np.random.Generator) -> Any:
        usual, rare = (part.rvs(size, random_state=random_state) for part in (self.usual, self.rare))
        return np.where(random_state.random(size) < self.share, rare, usual)

    def sf(self, seconds: Any) -> Any:
        return (1 - self.share) * self.usual.sf(seconds) + self.share * self.rare.sf(seconds)


_DRIVE = stats.lognorm(0.15, scale=30)
FAMILIES: dict[str, Any] = {
    "normal": stats.norm(30, 3),
    "gamma": stats.gamma(4, scale=8),
    "log-normal, narrow": stats.lognorm(0.25, scale=30),
    "log-normal, wide": stats.lognorm(1.0, scale=30),
    "fixed time plus log-normal": stats.lognorm(1.0, loc=25, scale=4),
    "log-logistic": stats.fisk(4, scale=30),
    "Weibull, shape 0.7": stats.weibull_min(0.7, loc=10, scale=15),
    "Pareto, index 1.5": stats.pareto(1.5, scale=20),
    "Pareto, index 3": stats.pareto(3, scale=20),
    "fixed time plus Lomax": stats.lomax(2.5, loc=25, scale=6),
    "two routes": Mixture(stats.norm(30, 2), stats.norm(50, 4), 0.3),
    "20% take a detour": Mixture(stats.norm(30, 1), stats.norm(39, 1), 0.2),
    "15% wait": Mixture(stats.norm(30, 2), stats.expon(30, 20), 0.15),
    "10% blocked": Mixture(_DRIVE, stats.lognorm(0.4, scale=75), 0.1),
    "5% wait": Mixture(_DRIVE, stats.expon(30, 30), 0.05),
    "5% blocked": Mixture(_DRIVE, stats.lognorm(0.5, scale=90), 0.05),
    "3% stuck": Mixture(_DRIVE, stats.lognorm(0.5, scale=200), 0.03),
}
