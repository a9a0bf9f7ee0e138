"""The tutorial and the Python reference, run as they are printed."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import pstn_dispatch
from pstn_dispatch.cli.main import SUBCOMMANDS, build_parser

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / "docs" / page).read_text(), re.DOTALL | re.MULTILINE)


def test_the_tutorial(tmp_path, ros_domain):
    (tmp_path / "first.yaml").write_text(*blocks("tutorial.md", "yaml"))
    (command := tmp_path / "pstn-dispatch").write_text(f'#!/bin/sh\nexec "{sys.executable}" -m pstn_dispatch "$@"\n')
    command.chmod(0o755)
    prelude = f"set -e; PATH='{tmp_path}':$PATH; trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n"
    printed = []
    for block in blocks("tutorial.md", "sh"):
        result = subprocess.run(
            ["bash", "-c", prelude + block], cwd=tmp_path, env=os.environ, capture_output=True, text=True, check=False
        )
        assert result.returncode == 0, result.stdout + result.stderr
        printed.append(result.stdout)
    checked, reported, simulated, _, shift = printed

    def rate(text, policy):
        return float(re.search(rf"{policy} +(\d\.\d+)", text)[1])

    assert rate(checked, "drea") == pytest.approx(0.25, abs=0.05)
    assert "hand_over" in checked
    assert "1. hand_over" in reported
    assert rate(simulated, "early") == pytest.approx(0.5, abs=0.07)
    assert min(rate(simulated, "drea"), rate(simulated, "lookahead")) > 0.9
    assert all(words in shift for words in ("o1 is accepted", "o2 finished on time"))
    assert "fetch_pallet" in (tmp_path / "run.html").read_text()


def test_the_python_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(blocks("python-api.md", "python")), names)
    assert names["dispatcher"].done


def test_the_python_reference_covers_the_public_api():
    text = (ROOT / "docs" / "python-api.md").read_text()
    assert all(getattr(pstn_dispatch, name) for name in pstn_dispatch.__all__)
    assert [name for name in pstn_dispatch.__all__ if f"`{name}" not in text] == []


@pytest.mark.parametrize("subcommand", SUBCOMMANDS)
def test_the_command_reference_covers_every_flag(subcommand, capsys):
    with pytest.raises(SystemExit):
        build_parser([subcommand]).parse_args([subcommand, "--help"])
    flags = set(re.findall(r"^  (?:-\w[^-\n]*)?(--[\w-]+)", capsys.readouterr().out, re.MULTILINE))
    part = (ROOT / "docs" / "command.md").read_text().split(f"\n## {subcommand}\n")[1].split("\n## ")[0]
    assert {flag for flag in flags if flag not in part} <= {"--help", "--json"}
    assert flags - {"--help", "--json"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
