"""`pstn-dispatch convert`."""

import json
from pathlib import Path

import pytest

from pstn_dispatch.cli.main import main
from pstn_dispatch.plan.formats.reading import parse_plan, read_plan

EDGE = {"first_node": 1, "second_node": 2, "min_duration": 0, "max_duration": 9000, "distribution": {"name": "N_6_2"}}
NETWORK = json.dumps({"nodes": [{"node_id": 1}, {"node_id": 2}], "constraints": [EDGE]})


@pytest.fixture(autouse=True)
def _networks(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("in/a", "in/b"):
        Path(folder).mkdir(parents=True)
        Path(folder, "net.json").write_text(NETWORK)


def test_one_file_goes_to_standard_output_as_the_same_plan(capsys):
    assert main(["convert", "in/a/net.json"]) == 0
    converted, original = parse_plan(capsys.readouterr().out), read_plan("in/a/net.json")
    assert (converted.events, converted.tasks) == (original.events, original.tasks)
    assert converted.constraints == original.constraints


def test_a_folder_keeps_its_layout_and_a_bad_file_stops_no_other(capsys):
    Path("in/a/bad.json").write_text(NETWORK[:-9])
    assert main(["convert", "in", "-o", "out", "--json"]) == 2
    assert list(json.loads(capsys.readouterr().out)["refused"]) == ["in/a/bad.json"]
    assert sorted(str(path) for path in Path("out").rglob("*.*")) == ["out/a/net.yaml", "out/b/net.yaml"]


def test_only_force_replaces_a_file_and_nothing_replaces_an_input():
    Path("plan.yaml").write_text("mine")
    assert main(["convert", "in/a/net.json", "-o", "plan.yaml"]) == 2
    assert Path("plan.yaml").read_text() == "mine"
    assert main(["convert", "in/a/net.json", "-o", "plan.yaml", "--force"]) == 0
    assert read_plan("plan.yaml").name == "net"
    assert main(["convert", "in/a/net.json", "-o", "in/a/net.json", "--force"]) == 2
    assert Path("in/a/net.json").read_text() == NETWORK


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["in/a", "in/b", "-o", "out", "--force"], "both"),
        (["in"], "--output"),
        (["in", "-o", "out.yaml"], "folder"),
        (["in/a/net.json", "-o", "in/b/net.json/out.yaml"], "cannot be written"),
    ],
)
def test_impossible_outputs_are_refused(arguments, words, capsys):
    assert main(["convert", *arguments]) == 2
    assert words in capsys.readouterr().err
    assert not list(Path().rglob("*.yaml"))
