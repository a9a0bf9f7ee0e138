"""The file that a report is about."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pstn_dispatch.evaluate.candidates import Candidate
from pstn_dispatch.fleet.journal.records import FORMAT
from pstn_dispatch.plan.formats.reading import is_heatlab, parse_plan
from pstn_dispatch.plan.formats.text_files import read_text
from pstn_dispatch.plan.formats.tree import parse_tree
from pstn_dispatch.plan.limits import MAX_BYTES
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.plan.problems import Problems


@dataclass(frozen=True)
class PlanFile:
    """A plan, with what else it takes to tell its author where to change it."""

    plan: Plan
    deadline_line: int | None = None
    is_heatlab: bool = False
    warnings: Sequence[str] = ()

    @property
    def name(self) -> str:
        """Without its folder, so that a page can be passed on."""
        return Path(self.plan.path or self.plan.name).name

    def line_of(self, candidate: Candidate) -> int | None:
        return self.deadline_line if candidate.is_deadline else candidate.constraint.line


def read_plan_file(path: Path) -> PlanFile:
    text = read_text(path, MAX_BYTES)
    plan = parse_plan(text, path)
    root = parse_tree(text, Problems(plan.path))
    deadline = root.value.get("deadline") if isinstance(root.value, dict) else None
    return PlanFile(plan, deadline.key_line if deadline else None, is_heatlab(root))


def is_journal(path: Path) -> bool:
    """By its first line; or by its name, so that a damaged journal is refused as a journal."""
    if path.suffix.lower() == ".jsonl":
        return True
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(256)
    return json.dumps(FORMAT) in head.decode(json.detect_encoding(head), "replace").partition("\n")[0]
