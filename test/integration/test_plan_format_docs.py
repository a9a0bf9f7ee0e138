"""The examples and tables on the pages about plans and fitting are true."""

import re
import shlex
from pathlib import Path

import pytest

from pstn_dispatch import InputError, load_plan
from pstn_dispatch.cli.main import main
from pstn_dispatch.plan import limits
from pstn_dispatch.plan.formats.duration_format import KINDS
from pstn_dispatch.plan.formats.reading import parse_plan
from pstn_dispatch.plan.formats.yaml_reader import PLAN_KEYS, TASK_OPTIONS
from pstn_dispatch.plan.names import topic_name
from pstn_dispatch.plan.units import UNIT_SPELLINGS

DOCS = Path(__file__).parents[2] / "docs"
FORMAT = (DOCS / "plan-format.md").read_text(encoding="utf-8")
FITTING = (DOCS / "fitting.md").read_text(encoding="utf-8")
SECTIONS = {section.partition("\n")[0]: section for section in FORMAT.split("\n## ")}


def blocks(page, language):
    return re.findall(rf"```(?:{language})\n(.*?)```", page, re.DOTALL)


@pytest.mark.parametrize("text", blocks(FORMAT.replace(SECTIONS["Mistakes"], ""), "yaml|json"), ids=len)
def test_each_example_plan_loads(text, tmp_path):
    (tmp_path / "plan").write_text(text, encoding="utf-8")
    plan = load_plan(tmp_path / "plan")
    assert plan.tasks or plan.idle_robots


def test_the_mistakes_give_the_messages_shown():
    plan, messages = blocks(SECTIONS["Mistakes"], "yaml|text")
    with pytest.raises(InputError) as refusal:
        parse_plan(plan, "plan.yaml")
    assert str(refusal.value) == messages.strip()


def test_the_durations_and_constraints_in_the_tables_load():
    durations = re.findall(r"^\| `(.+?)` \|", SECTIONS["Durations"], re.MULTILINE)
    constraints = re.findall(r"`(\{from.+?)`", FORMAT)
    tasks = ", ".join(f"{{name: {name}, duration: {d}}}" for name, d in zip("abcdefghij", durations, strict=False))
    plan = parse_plan(f"robots: {{r: {{tasks: [{tasks}]}}}}\nconstraints: [{', '.join(constraints)}]")
    assert {type(task.duration) for task in plan.tasks} > set(KINDS.values())
    assert len(plan.constraints) == 4


def test_the_tables_match_the_code():
    for key in (*PLAN_KEYS, *TASK_OPTIONS, *UNIT_SPELLINGS):
        assert f"| `{key}` |" in FORMAT
    for spellings in UNIT_SPELLINGS.values():
        assert ", ".join(f"`{word}`" for word in spellings) in FORMAT
    for name, limit in vars(limits).items():
        if name.startswith("MAX_"):
            written = {"MAX_BYTES": f"{limits.MAX_BYTES >> 20} MiB", "MAX_SECONDS": f"{limit:g} s"}.get(name)
            assert f"| {written or format(limit, ',')} |" in SECTIONS["Limits"]
    topics = dict(re.findall(r"^\| `(.+)` \| `(.+)` \|", SECTIONS["Names and topics"], re.MULTILINE))
    assert len(topics) == 4
    assert topics == {robot: topic_name(robot) for robot in topics}


def test_the_fit_example_prints_what_is_shown(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    log, loaded = blocks(FITTING, "csv|console")
    Path("drives.csv").write_text(log)
    command, _, shown = loaded.partition("\n")
    assert main(shlex.split(command)[2:]) == 0
    assert capsys.readouterr().out.split() == shown.split()
