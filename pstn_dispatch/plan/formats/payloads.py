"""Turns a task's payload into the text that its robot gets."""

from __future__ import annotations

import json
import re

from pstn_dispatch.plan.formats.tree import Node

_JSON_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][-+]?[0-9]+)?")
_BOOLEANS = {"true", "True", "TRUE", "false", "False", "FALSE"}


def payload_text(node: Node | None) -> str:
    """Text stays as it is. A mapping or a list becomes JSON."""
    if node is None:
        return ""
    return node.value if isinstance(node.value, str) else _json(node)


def _json(node: Node) -> str:
    if isinstance(node.value, dict):
        return "{" + ", ".join(f"{_string(key)}: {_json(item)}" for key, item in node.value.items()) + "}"
    if isinstance(node.value, list):
        return "[" + ", ".join(map(_json, node.value)) + "]"
    if node.is_null:
        return "null"
    if node.plain and node.value in _BOOLEANS:
        return node.value.lower()
    # A number keeps its digits, and what JSON would not call a number, such as the shelf 010, stays text.
    return node.value if node.plain and _JSON_NUMBER.fullmatch(node.value) else _string(node.value)


def _string(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
