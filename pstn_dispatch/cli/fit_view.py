"""How `pstn-dispatch fit` shows its fits, as a table and as JSON."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from rich.table import Table

from pstn_dispatch.cli.output import printable
from pstn_dispatch.learn.duration_logs import Logs
from pstn_dispatch.learn.entries import Samples
from pstn_dispatch.learn.findings import Findings
from pstn_dispatch.learn.fitting import Fit
from pstn_dispatch.plan.durations import LogNormal, Normal, Percentiles
from pstn_dispatch.plan.formats.duration_format import duration_to_data
from pstn_dispatch.plan.problems import quoted

UNIT_NAMES = {
    "ns": "nanoseconds", "us": "microseconds", "ms": "milliseconds", "s": "seconds", "min": "minutes", "h": "hours",
    "d": "days",
}  # fmt: skip
_UNIT_SOURCES = {
    "option": "as --unit says",
    "heading": "as its heading says",
    "default": "as its heading names no unit. --unit names another",
}


def counts_as_json(samples: Samples) -> dict[str, Any]:
    counts = {"count": len(samples.entries), "left_out": samples.left_out}
    return counts | {"failed": samples.failed, "failure_share": samples.failure_share}


def findings_as_json(findings: Findings, min_samples: int) -> dict[str, Any]:
    fit, outliers = findings.fit, findings.long_outliers + findings.short_outliers
    return counts_as_json(findings.samples) | {
        "too_few": fit.count < min_samples,
        "kind": fit.kind,
        "duration": duration_to_data(fit.duration),
        "coverage": fit.coverage,
        "losses": {kind: float(f"{loss:.6g}") for kind, loss in fit.losses.items()},
        "outliers": [{"file": entry.path, "line": entry.line, "seconds": entry.seconds} for entry in outliers],
        "drift": findings.drift and asdict(findings.drift),
    }


def units_used(logs: Logs, column: str) -> list[str]:
    return [
        f"{quoted(column)} was read in {UNIT_NAMES[unit]}, {_UNIT_SOURCES[source]}."
        if unit
        else f"{quoted(column)} was read in the units that its rows name."
        for unit, source in dict.fromkeys(logs.units.values())
    ]


def fits_table(fits: Mapping[str, Fit], by_key: Mapping[str, Samples], min_samples: int) -> Table:
    table = Table(box=None, pad_edge=False)
    for heading in ("key", "samples", "left out", "failed", "fit (s)", "5% to 95%", "covers"):
        table.add_column(heading, justify="left" if heading in ("key", "fit (s)") else "right", overflow="fold")
    for key, samples in by_key.items():
        counts = printable(key), str(len(samples.entries)), str(samples.left_out), _share(samples.failure_share)
        if (fit := fits.get(key)) is None:
            table.add_row(*counts, "none")
            continue
        low, high = fit.duration.interval(0.1)
        quality = "too few" if fit.count < min_samples or fit.coverage is None else f"{fit.coverage:.0%}"
        table.add_row(*counts, _summary(fit), f"{low:.4g} to {high:.4g}", quality)
    return table


def _share(share: float | None) -> str:
    """Never rounded to none or all."""
    if share is None:
        return "-"
    return "<1%" if 0 < share < 0.01 else ">99%" if 0.99 < share < 1 else f"{share:.0%}"


def _summary(fit: Fit) -> str:
    if isinstance(fit.duration, Normal | LogNormal):
        return f"{fit.kind} {fit.duration.mean:g}, sd {fit.duration.sd:g}"
    median = f"{float(fit.duration.quantile(0.5)):.4g}"
    return f"percentiles, median {median}" if isinstance(fit.duration, Percentiles) else f"fixed {median}"
