"""Turns a task's payload into the text that its robot gets."""

from __future__ import annotations

import json
import re
from itertools import pairwise

from pstn_dispatch.plan.formats.fields import Fields
from pstn_dispatch.plan.formats.tree import Node
from pstn_dispatch.plan.problems import quoted

_JSON_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][-+]?[0-9]+)?")
_BOOLEANS = {"true", "True", "TRUE", "false", "False", "FALSE"}


def payload_text(node: Node | None, fields: Fields) -> str:
    """Text stays as it is. A mapping or a list becomes JSON."""
    if node is None:
        return ""
    _doubt_slips(node, fields)
    return node.value if isinstance(node.value, str) else _json(node)


def _doubt_slips(node: Node, fields: Fields) -> None:
    """A payload may hold anything, so where YAML splits a value or drops part of it, no unknown key gives that away."""
    if isinstance(node.value, str):
        fields.doubt_if_cut_off(node, "a payload's text")
    elif isinstance(node.value, list):
        if mixes_commas(node.value):
            message = f"a payload's list has {len(node.value)} items, because every comma begins a new one"
            fields.problems.doubt(node.line, message, "Write a point for decimals, and a space after every comma")
        for item in node.value:
            _doubt_slips(item, fields)
    else:
        for key, item in node.value.items():
            if item.is_null and not item.value and not node.plain and not item.cut_off:
                fields.problems.doubt(item.key_line, f"a payload has the key {quoted(key)} with no value", _mend(key))
            _doubt_slips(item, fields)


def _mend(key: str) -> str:
    if ":" in key:
        return "Put a space after the colon"
    if "=" in key:
        return "Write ': ' in place of '='"
    if key[:1].isdigit():
        return "If it is part of a number, write a point for decimals and nothing between thousands"
    return (
        "If it is part of the value before the comma, put that whole value in quotes; otherwise give it the value null"
    )


def mixes_commas(items: list[Node]) -> bool:
    """Whether only some commas between numbers have a space after them. To YAML, [1,5, 2,5] is four numbers."""
    pairs = [(a, b) for a, b in pairwise(items) if a.line == b.line]
    tight = [b.start - a.end == 1 and b.plain and isinstance(b.value, str) and b.value[:1].isdigit() for a, b in pairs]
    return any(tight) and any(b.start - a.end > 1 for a, b in pairs)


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
