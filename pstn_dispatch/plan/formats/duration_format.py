"""How a plan file writes a duration."""

from __future__ import annotations

from dataclasses import asdict
from itertools import pairwise
from typing import Any

from pstn_dispatch.plan.durations import Between, Duration, Empirical, Fixed, LogNormal, Normal, Triangular, Uniform
from pstn_dispatch.plan.formats.fields import Fields, describe
from pstn_dispatch.plan.formats.tree import Node

KINDS: dict[str, Any] = {
    "normal": Normal,
    "lognormal": LogNormal,
    "uniform": Uniform,
    "triangular": Triangular,
    "between": Between,
    "empirical": Empirical,
}
_KIND_OF = {cls: kind for kind, cls in KINDS.items()}


def duration_to_data(duration: Duration) -> float | dict[str, dict[str, Any]]:
    """The duration as a plan file has it, in seconds."""
    if isinstance(duration, Fixed):
        return duration.seconds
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
    # To YAML, [1,5, 2,5] is four samples.
    tight = [second.start - first.end == 1 for first, second in pairwise(items) if first.line == second.line]
    if any(tight) and not all(tight):
        mend = "Write a point for decimals, and a space after every comma"
        raise _OutOfRangeError("'samples' is ambiguous, because only some commas have a space after them", mend)
    samples = [fields.length(item, "a sample") for item in items]
    valid = tuple(sample for sample in samples if sample is not None)
    return Empirical(valid) if valid else None
