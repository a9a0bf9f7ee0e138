"""Recognises a file that is no plan at all, which gets one message and not one for each of its lines."""

from __future__ import annotations

import re
from collections.abc import Collection

from pstn_dispatch.plan.formats.tree import Node
from pstn_dispatch.plan.problems import quoted
from pstn_dispatch.plan.spelling import misspelt

_OPENINGS = {
    "HTML": r"(?i:<!doctype html|<html)",
    "XML": r"<(?:\?xml|!--|!DOCTYPE|[A-Za-z][\w:.-]*(?:[\s/][^<>]*)?>)",
    "PDDL": r"(?:;.*\n\s*)*\(\s*(?i:define)\b",
    "a run's journal": r'\{\s*"format": *"[^"\n]*journal',
    "JSON Lines": r"\{.*\}[ \r]*\n\{",
    "TOML or INI": r"(?:[#;].*\n\s*)*(?:\[+[\w. \"-]+\]+\s*\n\s*)?[\w.-]+ *= *\S",
    "PDF": "%PDF-",
}
_TABLE = re.compile(r"[^\n:#{\[]*([,;\t])[^\n:]*\n[^\n]*\1")


def format_by_opening(text: str) -> str | None:
    """The name of the format that `text` begins like, unless that is YAML, JSON or a table."""
    head = text[:65536].lstrip()
    return next((name for name, opening in _OPENINGS.items() if re.match(opening, head)), None)


def looks_like_table(text: str) -> bool:
    return _TABLE.match(text[:4096].lstrip()) is not None


def foreign_keys(root: Node, plan_keys: Collection[str]) -> str | None:
    """Some keys to show, if no part of a mapping has the shape of a plan and some part has another."""
    given = {key: node for key, node in _mapping(root).items() if not key.startswith("x-") and key != "$schema"}
    sections = {misspelt(key, plan_keys) or key: node for key, node in list(given.items())[:200]}
    sections |= {key: given[key] for key in plan_keys if key in given}
    strange = [key for key in sections if key not in plan_keys]
    robots = _members(sections.get("robots"))
    if any(_has_tasks(robot) for robot in robots) or any(
        _has(c, "from", "to") for c in _members(sections.get("constraints"))
    ):
        return None
    lists_of_mappings = [
        key for key in ("events", "robots", "places", "stations") if _lists_mappings(sections.get(key))
    ]
    is_site = (
        any(_has(place, "x", "y") for place in _mapping(sections.get("places")).values())
        or "time_unit" in sections
        or any(_mapping(sections.get(key)) for key in ("durations", "stations"))
        or (robots and all(not _mapping(robot) for robot in robots))
    )
    if is_site or not (strange or lists_of_mappings):
        return None
    return ", ".join(map(quoted, (strange or lists_of_mappings)[:3]))


def is_foreign_network(root: Node) -> bool:
    """Whether its `nodes` are some other graph's than HEATlab's."""
    nodes, edges = (_members(_mapping(root).get(key)) for key in ("nodes", "constraints"))
    if edges:
        return not any(_has(edge, "first_node") or _has(edge, "second_node") for edge in edges)
    return bool(nodes) and not any(_has(node, "node_id") for node in nodes)


def _has_tasks(robot: Node) -> bool:
    lists = [robot, *_mapping(robot).values()]
    return "tasks" in _mapping(robot) or any(_has(task, "duration") for node in lists for task in _members(node))


def _has(node: Node, *keys: str) -> bool:
    return all(key in _mapping(node) for key in keys)


def _lists_mappings(node: Node | None) -> bool:
    return node is not None and isinstance(node.value, list) and any(map(_mapping, node.value))


def _mapping(node: Node | None) -> dict[str, Node]:
    return node.value if node is not None and isinstance(node.value, dict) else {}


def _members(node: Node | None) -> list[Node]:
    return node.value if node is not None and isinstance(node.value, list) else list(_mapping(node).values())
