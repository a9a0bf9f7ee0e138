"""How often a new duration passes a fit's 90% and 99% quantiles, averaged over many fits to seeded samples."""

from __future__ import annotations

import argparse
from typing import Any

import numpy as np
from duration_families import FAMILIES

from pstn_dispatch.learn.fitting import choose_duration


def measure(family: Any, count: int, fits: int, rng: np.random.Generator) -> str:
    """The two shares in percent, and the median of the fitted 99% quantile over the true one."""
    samples = np.sort(family.rvs((fits, count), random_state=rng), axis=1)
    quantiles = np.array([choose_duration(row)[1].quantile([0.9, 0.99]) for row in samples])
    past_90, past_99 = 100 * family.sf(quantiles).mean(axis=0)
    true_99 = np.quantile(family.rvs(200_000, random_state=rng), 0.99)
    return f"{past_90:.1f}, {past_99:.2f}, {np.median(quantiles[:, 1]) / true_99:.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, nargs="+", default=[30, 100, 1000])
    parser.add_argument("--draws", type=int, default=120_000, help="for each cell, shared out among its fits")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    print("Each cell: % past the 90% quantile, % past the 99% quantile, fitted over true 99% quantile (median).\n")
    print("| family |", " | ".join(f"{count:,} samples" for count in args.samples), "|")
    print("| --- " * (len(args.samples) + 1) + "|")
    for number, (name, family) in enumerate(FAMILIES.items()):
        rng = np.random.default_rng([args.seed, number])
        cells = [measure(family, count, max(args.draws // count, 1), rng) for count in args.samples]
        print(f"| {name} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
