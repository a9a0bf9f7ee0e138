"""Advice on a key that the format lacks. Renaming it is advised only where its value keeps its meaning."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import NamedTuple

from pstn_dispatch.plan.formats.poses import ANGLE_UNITS, LENGTH_UNITS
from pstn_dispatch.plan.formats.tree import Node
from pstn_dispatch.plan.spelling import misspelt
from pstn_dispatch.plan.time_words import unit_of_word
from pstn_dispatch.plan.units import split_quantity

_SYNONYMS = {
    "sd": "std stdev stddev std_dev sigma standard_deviation",
    "mean": "mu avg average",
    "mode": "peak likely most_likely",
    "yaw": "theta",
    "min": "low lower lb minimum",
    "max": "high upper ub maximum",
    "from": "source",
    "to": "target",
    "normal": "gaussian gauss",
    "triangular": "triangle",
    "name": "id",
    "retries": "max_retries",
    "uses": "station stations resource resources",
    "stations": "resources",
    "places": "locations waypoints poses",
    "goal": "place location destination",
    "description": "comment comments note notes desc",
    "time_unit": "unit units",
}
_MEANS = {word: key for key, words in _SYNONYMS.items() for word in words.split()}
_TIMES = ("deadline", "duration", "timeout", "retry_delay", "mean", "sd", "min", "mode", "max")
_CONSTRAINT = "Write it under 'constraints', as {{from: {}, to: {}, {}}}".format
# By a key that tells what kind of thing is being read, and then by the words written.
_OTHER_WAYS = {
    ("retries", "after depends depends_on requires wait_for"): _CONSTRAINT("<other>.end", "<task>.start", "min: 0"),
    ("retries", "before"): _CONSTRAINT("<task>.end", "<other>.start", "min: 0"),
    ("retries", "deadline due latest end_time"): _CONSTRAINT("origin", "<task>.end", "max: <time>"),
    ("retries", "earliest release start_time start_at"): _CONSTRAINT("origin", "<task>.start", "min: <time>"),
    ("retries", "attempts tries max_attempts max_tries"): "Write 'retries' with one fewer, as the first is no retry",
    ("retries", "robot agent"): "List the task under that robot's 'tasks'",
    ("robots", "tasks"): "List each task under its robot, as in robots: {amr_1: {tasks: [...]}}",
    ("robots", "duration"): "Write 'deadline' for how long the plan may take, or 'durations' for tasks to share",
    ("sd", "var variance"): "Write 'sd', with the square root of this",
    ("yaw", "heading angle orientation rotation"): "Write 'yaw', anticlockwise from the x axis, as in '90 deg'",
    ("yaw", "z roll pitch"): "Delete it, or pass it in a task's 'payload': a place is a pose in the plane",
    ("normal", "fixed constant"): "Write a fixed duration as the time alone, as in 'duration: 5'",
}


class Advice(NamedTuple):
    mend: str
    meant: str | None = None  # the key that it stands in for, which is then not reported as missing


def advise(key: str, entry: Node, known: Collection[str], given: Collection[str]) -> Advice:
    """For `key` in a mapping that may hold the keys `known`, and does hold `given`."""
    if ":" in key:
        return Advice("Put a space after the colon", key.partition(":")[0])
    if entry.is_null and key[:1].isdigit():
        return Advice("If it is part of a number, write a point for decimals and nothing between thousands")
    word = re.sub(r"\W+", "_", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", key)).strip("_").lower()
    for (marker, words), mend in _OTHER_WAYS.items():
        if marker in known and word in words.split():
            return Advice(mend, marker if marker in ("sd", "robots") else None)
    absent = [candidate for candidate in known if candidate not in given]
    if with_unit := _unit_moved_to_value(word, entry, absent):
        return with_unit
    if meant := _MEANS[word] if _MEANS.get(word) in absent else misspelt(key, absent):
        return Advice(f"Write '{meant}' if you meant that", meant)
    if entry.is_null and not entry.value and entry.start == (entry.key or entry).end:
        return Advice("If it is part of the value before the comma, put that whole value in quotes")
    return Advice(f"Check its indentation. The keys here are {', '.join(known)}")


def _unit_moved_to_value(word: str, entry: Node, absent: Collection[str]) -> Advice | None:
    """`timeout_ms: 500` is not `timeout: 500`."""
    stem, _, suffix = word.rpartition("_")
    stem = _MEANS.get(stem, stem)
    if stem not in absent:
        return None
    if stem in _TIMES:
        unit = unit_of_word(suffix)
    else:
        units = {"yaw": ANGLE_UNITS, "x": LENGTH_UNITS, "y": LENGTH_UNITS}.get(stem, {})
        unit = suffix if suffix in units else None
    if unit is None:
        return None
    quantity = split_quantity(entry.value) if isinstance(entry.value, str) else None
    if quantity and not quantity[1]:
        return Advice(f"Write '{stem}: {quantity[0]:.15g} {unit}' if {suffix!r} is its unit", stem)
    return Advice(f"Write '{stem}', and the unit after each number, as in '5 {unit}'", stem)
