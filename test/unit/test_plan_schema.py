"""The JSON Schema and the loader agree on what a plan looks like."""

import copy
import json
from importlib.resources import files
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft202012Validator

from pstn_dispatch.plan.errors import InputError
from pstn_dispatch.plan.formats.duration_format import KINDS
from pstn_dispatch.plan.formats.reading import parse_plan
from pstn_dispatch.plan.formats.yaml_reader import PLAN_KEYS, TASK_OPTIONS
from pstn_dispatch.plan.units import UNIT_SPELLINGS

ROOT = Path(__file__).parents[2]
SCHEMA = json.loads(files("pstn_dispatch.plan").joinpath("plan.schema.json").read_text())
VALIDATOR = Draft202012Validator(SCHEMA)
PLAN = {
    "version": 1,
    "name": "p",
    "time_unit": "s",
    "deadline": 9,
    "origin": "zero",
    "places": {"dock": {"x": 1, "y": 1, "yaw": 1, "frame": "map"}},
    "durations": {
        "a": {"normal": {"mean": 1, "sd": 1}},
        "b": {"uniform": {"min": 1, "max": 2}},
        "c": {"empirical": {"samples": [1]}},
    },
    "events": ["go"],
    "robots": {
        "r": {"tasks": [{"name": "t", "duration": 1, "goal": "dock", "retries": 1, "timeout": 1, "payload": 1}]}
    },
    "constraints": [{"name": "c", "from": "origin", "to": "go", "min": 0, "max": 5}],
}
# What depends on other parts of the file is beyond a schema.
BEYOND_A_SCHEMA = ("there is no event", "there is no place", "there is no duration", "above its max", "no tasks and")


def changes(value):
    """Copies of a document with one thing changed."""
    yield from (None, -1, 0, 1.5, "2", "2 min", "-2 s", "inf", "word", "", [], {}, [[1]])
    if isinstance(value, dict):
        yield {**value, "surprise": []}
        yield from ({k: v for k, v in value.items() if k != key} for key in value)
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        for changed in changes(value[key]):
            whole = copy.copy(value)
            whole[key] = changed
            yield whole


def test_the_schema_is_valid_and_has_the_loaders_keys():
    Draft202012Validator.check_schema(SCHEMA)
    assert set(SCHEMA["properties"]) == set(PLAN_KEYS)
    assert set(SCHEMA["$defs"]["task"]["properties"]) == {"name", "duration", *TASK_OPTIONS}
    assert set(SCHEMA["$defs"]["distribution"]["anyOf"][1]["properties"]) == set(KINDS)


@pytest.mark.parametrize("path", ["config/pick_station.yaml", "config/warehouse.yaml", "test/data/plan_version_1.yaml"])
def test_real_plans_are_valid(path):
    document = yaml.safe_load((ROOT / path).read_text(encoding="utf-8"))
    document["robots"] = {str(name): robot for name, robot in document["robots"].items()}
    assert [error.message for error in VALIDATOR.iter_errors(document)] == []


def test_every_spelling_of_a_unit_is_valid():
    for spellings in UNIT_SPELLINGS.values():
        assert all(VALIDATOR.is_valid({**PLAN, "time_unit": word, "deadline": f"1 {word}"}) for word in spellings)


def test_schema_and_loader_agree_on_every_small_change():
    disagreements = []
    for document in changes(PLAN):
        try:
            parse_plan(json.dumps(document))
            refusal = ""
        except InputError as error:
            refusal = str(error)
        excused = any(words in refusal for words in BEYOND_A_SCHEMA)
        if VALIDATOR.is_valid(document) == bool(refusal) and not excused:
            disagreements.append((refusal, {key: value for key, value in document.items() if PLAN.get(key) != value}))
    assert not disagreements, "\n".join(map(str, disagreements))
