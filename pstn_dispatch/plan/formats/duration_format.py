"""How a plan file writes a duration."""

from __future__ import annotations

import math
import re
from dataclasses import asdict
from itertools import pairwise
from typing import Any

import numpy as np

from pstn_dispatch.plan.durations import (
    Between,
    Duration,
    Empirical,
    Fixed,
    LogNormal,
    Normal,
    Percentiles,
    Triangular,
    Uniform,
)
from pstn_dispatch.plan.formats.fields import Fields, describe
from pstn_dispatch.plan.formats.payloads import mixes_commas
from pstn_dispatch.plan.formats.tree import Node
from pstn_dispatch.plan.problems import quoted
from pstn_dispatch.plan.units import split_quantity

KINDS: dict[str, Any] = {
    "normal": Normal,
    "lognormal": LogNormal,
    "uniform": Uniform,
    "triangular": Triangular,
    "between": Between,
    "empirical": Empirical,
    "percentiles": Percentiles,
}
_KIND_OF = {cls: kind for kind, cls in KINDS.items()}
_LEVEL = re.compile(r"p(\d{1,2}(?:\.\d+)?)")
_LOG_MEANS = ("mu", "μ", "meanlog", "logmean", "logmu", "mulog", "lnmean")
_LOG_SDS = ("sigma", "σ", "sdlog", "logsd", "logstd", "stdlog", "logsigma", "sigmalog", "lnsd", "s", "shape")
_MEDIANS = ("median", "scale")


def duration_to_data(duration: Duration) -> float | dict[str, dict[str, Any]]:
    """The duration as a plan file has it, in seconds."""
    if isinstance(duration, Fixed):
        return duration.seconds
    if isinstance(duration, Percentiles):
        levels = (np.format_float_positional(level, trim="-") for level in duration.levels)
        return {"percentiles": {f"p{level}": time for level, time in zip(levels, duration.seconds, strict=True)}}
    written: Any = duration
    return {_KIND_OF[type(duration)]: asdict(written)}


def read_duration(node: Node, fields: Fields) -> Duration | None:
    """A number, or a mapping from one kind to its parameters."""
    problems = fields.problems
    if isinstance(node.value, str):
        seconds = fields.length(node, "a duration")
        return None if seconds is None else Fixed(seconds)
    if isinstance(node.value, list) or not node.value or (KINDS.keys().isdisjoint(node.value) and len(node.value) > 1):
        mend = "Write a number, or a kind and its parameters such as {normal: {mean: 6, sd: 2}}"
        problems.add(node.line, f"this duration is {describe(node)} with no kind", mend)
        return None
    kinds = fields.record(node, "a duration", (), KINDS)
    if len(kinds) > 1 or (not kinds and node.value.keys() <= KINDS.keys()):
        problems.add(node.line, f"a duration has {len(kinds)} kinds", "Give it exactly one, with its parameters")
    if len(kinds) != 1:
        return None
    ((kind, parameters),) = kinds.items()
    try:
        if kind == "empirical":
            return _empirical(parameters, fields)
        if kind == "percentiles":
            return _percentiles(parameters, fields)
        if kind == "lognormal":
            _refuse_logarithms(parameters, fields)
        if kind == "triangular":
            return _triangular(parameters, fields)
        return _bell(kind, parameters, fields) if kind.endswith("normal") else _range(kind, parameters, fields)
    except _OutOfRangeError as error:
        problems.add(parameters.line, *error.args)
        return None


class _OutOfRangeError(Exception):
    """Holds a message and its mend."""


def _bell(kind: str, node: Node, fields: Fields) -> Duration | None:
    given = fields.record(node, f"'{kind}'", ("mean", "sd"))
    mean, sd = fields.length(given.get("mean"), "mean"), fields.length(given.get("sd"), "sd")
    if mean is None or sd is None:
        return None
    if sd == 0:
        return Fixed(mean)
    if kind == "normal":
        return Normal(mean, sd)
    if mean <= sd * 1e-12:
        raise _OutOfRangeError(
            "a lognormal's mean must be above 0", "Give the duration's own mean, not its logarithm's"
        )
    return LogNormal(mean, sd)


def _refuse_logarithms(node: Node, fields: Fields) -> None:
    """Other tools give a log-normal by its logarithm, so renaming their keys would give quite another duration."""
    written = node.value if isinstance(node.value, dict) else {}
    given = {re.sub(r"[\W_]", "", key.lower()): entry for key, entry in written.items()}
    if given.keys().isdisjoint((*_LOG_MEANS, *_LOG_SDS, *_MEDIANS)):
        return
    log_mean, log_sd, median = (_bare_number(given, keys) for keys in (_LOG_MEANS, _LOG_SDS, _MEDIANS))
    if log_mean is None and median is not None and median > 0:
        log_mean = math.log(median)
    message = (
        "'lognormal' takes the 'mean' and 'sd' of the duration itself, not a median or its logarithm's mu and sigma"
    )
    if len(given) != 2 or log_mean is None or log_sd is None or not (abs(log_mean) < 20 and 0 <= log_sd < 4):
        mend = "Work them out: mean = exp(mu + sigma^2 / 2), and sd = mean * sqrt(exp(sigma^2) - 1)"
        raise _OutOfRangeError(message, mend)
    mean = math.exp(log_mean + log_sd**2 / 2)
    converted = f"{{mean: {mean:.4g}, sd: {mean * math.sqrt(math.expm1(log_sd**2)):.4g}}}"
    raise _OutOfRangeError(
        message, f"If these describe the logarithm of the time in {fields.time_unit}, write {converted}"
    )


def _bare_number(given: dict[str, Node], keys: tuple[str, ...]) -> float | None:
    text = next((given[key].value for key in keys if key in given), None)
    quantity = split_quantity(text) if isinstance(text, str) else None
    return quantity[0] if quantity and not quantity[1] else None


def _percentiles(node: Node, fields: Fields) -> Duration | None:
    given = fields.mapping(node, "'percentiles'")
    if not isinstance(node.value, dict) and not node.is_null:
        return None
    points = []
    for key, entry in given.items():
        if not (level := _LEVEL.fullmatch(key)):
            raise _OutOfRangeError(
                f"{quoted(key)} is not a percentile", "Write p and a level from 0 to below 100, as in p99.5"
            )
        if (seconds := fields.length(entry, key)) is None:
            return None
        points.append((float(level[1]), seconds, key))
    points.sort()
    if len(points) < 2 or points[0][0] != 0:
        raise _OutOfRangeError("'percentiles' needs p0, the shortest time, and at least one more", "Add them")
    for lower, higher in pairwise(points):
        if lower[0] == higher[0] or lower[1] > higher[1] or higher[0] == 100:
            raise _OutOfRangeError(
                f"{lower[2]} and {higher[2]} are out of order", "Make the times rise with the levels"
            )
    return Percentiles(tuple(point[0] for point in points), tuple(point[1] for point in points))


def _range(kind: str, node: Node, fields: Fields) -> Duration | None:
    given = fields.record(node, f"'{kind}'", ("min", "max"))
    low, high = fields.length(given.get("min"), "min"), fields.length(given.get("max"), "max")
    if low is None or high is None:
        return None
    if low > high:
        message = f"'{kind}' has its min, {describe(given['min'])}, above its max, {describe(given['max'])}"
        raise _OutOfRangeError(message, "Swap them, or correct one")
    return Uniform(low, high) if kind == "uniform" else Between(low, high)


def _triangular(node: Node, fields: Fields) -> Duration | None:
    keys = ("min", "mode", "max")
    given = fields.record(node, "'triangular'", keys)
    low, mode, high = (fields.length(given.get(key), key) for key in keys)
    if low is None or mode is None or high is None:
        return None
    if not low <= mode <= high:
        written = ", ".join(f"{key} {describe(given[key])}" for key in keys)
        raise _OutOfRangeError(f"'triangular' is out of order: {written}", "Make min <= mode <= max")
    return Triangular(low, mode, high)


def _empirical(node: Node, fields: Fields) -> Duration | None:
    listed = fields.record(node, "'empirical'", ("samples",)).get("samples")
    if listed is not None and (listed.is_null or listed.value == []):
        raise _OutOfRangeError("'samples' is empty", "List at least one")
    items = fields.items(listed, "'samples'")
    if mixes_commas(items):
        mend = "Write a point for decimals, and a space after every comma"
        raise _OutOfRangeError("'samples' is ambiguous, because only some commas have a space after them", mend)
    samples = [fields.length(item, "a sample") for item in items]
    valid = tuple(sample for sample in samples if sample is not None)
    return Empirical(valid) if valid else None
