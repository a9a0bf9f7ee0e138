"""Opens a plan file of either format. Whether any schedule meets the plan is not checked here."""

from __future__ import annotations

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pstn_dispatch.plan.errors import InputError
from pstn_dispatch.plan.formats.fields import describe
from pstn_dispatch.plan.formats.heatlab import plan_from_heatlab
from pstn_dispatch.plan.formats.other_formats import (
    foreign_keys,
    format_by_opening,
    is_foreign_network,
    looks_like_table,
)
from pstn_dispatch.plan.formats.text_files import read_text
from pstn_dispatch.plan.formats.tree import Node, clean_name, parse_tree
from pstn_dispatch.plan.formats.yaml_reader import PLAN_KEYS, plan_from_tree
from pstn_dispatch.plan.limits import MAX_BYTES, refuse_oversized
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.plan.problems import Problems

_FORMATS = "Give a plan, with 'version: 1' and 'robots', or a HEATlab network, with 'nodes' and 'constraints'"


def read_plan(path: str | os.PathLike[str], site: Plan | None = None) -> Plan:
    """Read our YAML or HEATlab's JSON, told apart by content. Raises InputError with every mistake in the file.

    The plan may use the places, durations and stations of `site` by name, and gets its own copy of those that it uses.
    """
    return parse_plan(read_text(path, MAX_BYTES), path, site)


def parse_plan(text: str, path: str | os.PathLike[str] | None = None, site: Plan | None = None) -> Plan:
    """As `read_plan`, from text. `path` is for messages, and names a plan that has no name."""
    problems = Problems(None if path is None else os.fspath(path))
    try:
        plan = _parse(text, problems, site)
    except InputError:
        if other := "a table" if looks_like_table(text) else format_by_opening(text):
            Problems(problems.path).stop(1, f"this is not a plan, but another format: {other}", _FORMATS)
        raise
    problems.warn_of_doubts()
    return plan


def _parse(text: str, problems: Problems, site: Plan | None) -> Plan:
    refuse_oversized(text, problems.path)
    stem = clean_name("".join(filter(str.isprintable, Path(problems.path or "").stem)))
    with _collector_paused():
        root = parse_tree(text, problems)
        if reason := _why_no_plan(root):
            Problems(problems.path).stop(root.line, f"this is not a plan, but another format: {reason}", _FORMATS)
        if is_heatlab(root):
            return plan_from_heatlab(root, stem or "plan", problems)
        return plan_from_tree(root, stem or "plan", problems, site)


def _why_no_plan(root: Node) -> str | None:
    if not isinstance(root.value, dict):
        return f"the whole file is {describe(root)}"
    if "instances" in root.value and "robots" not in root.value:
        return "a collection of 'instances', which is not supported"
    if is_heatlab(root):
        return "its 'nodes' and edges are not HEATlab's" if is_foreign_network(root) else None
    keys = foreign_keys(root, PLAN_KEYS)
    return keys and f"it has {keys}, and no robots with tasks"


def is_heatlab(root: Node) -> bool:
    keys = root.value if isinstance(root.value, dict) else {}
    shared = ("name", "constraints", "description", "stations")  # other tools add keys of their own
    return "nodes" in keys and not any(key in keys for key in PLAN_KEYS if key not in shared)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A tree has no cycles, and looking for them among its many nodes doubles the time to load."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
