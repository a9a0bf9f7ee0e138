"""Parses YAML or JSON into a tree of text that remembers where each value stands.

No scalar is given a type here. That is why a robot can be called `no`, and why `010` is ten.
"""

from __future__ import annotations

import contextlib
import json
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import yaml

from pstn_dispatch.plan.formats.blank_lines import with_plain_blanks
from pstn_dispatch.plan.limits import MAX_ALIASED_VALUES, MAX_DEPTH, MAX_ENTRIES, MAX_ITEMS, SPLIT_THE_PLAN, EventCount
from pstn_dispatch.plan.problems import Problems, quoted

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_ENDS = (yaml.MappingEndEvent, yaml.SequenceEndEvent)
_NULLS = frozenset({"", "~", "null", "Null", "NULL"})
_HARMLESS_TAGS = {None, "!", *(f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "map", "seq"))}
_SURROGATE_PAIR = re.compile(r"\\u[dD][89abAB][0-9a-fA-F]{2}\\u[dD][c-fC-F][0-9a-fA-F]{2}")
_TOO_DEEP = f"nesting is deeper than the limit of {MAX_DEPTH} levels", "Flatten it"
_USUAL_CAUSES = (
    (re.compile("```"), "this line is a Markdown fence", "Delete it, and the one at the end"),
    (re.compile(r"\s*/[/*]"), "neither YAML nor JSON has such comments", "Delete it, or begin it with '#'"),
    (re.compile("<{7} "), "this line marks a merge conflict", "Resolve the conflict"),
    (re.compile(r"[ -]*(\w+:)?[\xa0\u3000]"), "this line has a no-break or wide space", "Retype its spaces"),
)
_CUT_OFF = re.compile(r"(?:[ \t]+# ?\d| #[^\s#])[^\r\n]{0,40}")
_CHARACTERS_PER_VALUE = 32  # long text counts as several values towards the limit on aliases


@dataclass(slots=True, eq=False)
class Node:
    """A value on `line`, written at `text[start:end]`. An alias is a node of its own that shares its anchor's value."""

    value: str | list[Node] | dict[str, Node]
    line: int
    start: int
    end: int
    plain: bool = False  # a scalar without quotes, or a collection without brackets
    key: Node | None = None
    cut_off: str = ""  # a comment after a plain scalar that looks like more of its text, as in `bin #4`

    @property
    def is_null(self) -> bool:
        return self.plain and isinstance(self.value, str) and self.value in _NULLS

    @property
    def key_line(self) -> int:
        return (self.key or self).line


def clean_name(text: str) -> str:
    """One spelling for names that look the same: macOS writes an accent apart from its letter."""
    return text.strip() if text.isascii() else unicodedata.normalize("NFC", text).strip()


def parsable(text: str) -> str:
    """The text that nodes' positions refer to. JSON may write an emoji as two escapes, which YAML may not."""
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if text.lstrip().startswith("{"):
        return _SURROGATE_PAIR.sub(lambda pair: str(json.loads(f'"{pair[0]}"')), text)
    return text


def parse_tree(text: str, problems: Problems) -> Node:
    """The one document in `text`."""
    text = parsable(text)
    try:
        documents = _Builder(_with_readable_blanks(text), problems).documents()
    except yaml.MarkedYAMLError as error:
        problems.stop(*_explain(error, text))
    except (yaml.YAMLError, UnicodeError):
        stray = yaml.reader.Reader.NON_PRINTABLE.search(text)
        line = text.count("\n", 0, stray.start()) + 1 if stray else None
        problems.stop(line, f"the control character {quoted(stray[0]) if stray else ''} is not allowed", "Delete it")
    if not documents:
        problems.stop(1, "the file is empty", "Write a plan in it, beginning with 'version: 1'")
    if len(documents) > 1:
        problems.stop(
            documents[1].line, "a second document starts here", "Keep one plan in a file, or delete the '---'"
        )
    return documents[0]


def _with_readable_blanks(text: str) -> str:
    if (cleared := with_plain_blanks(text)) == text:
        return text
    if not re.search(r"[|>][-+\d]*[ \t]*(#.*)?[\r\n]", text):
        return cleared
    blocks = []
    with contextlib.suppress(yaml.YAMLError):  # it is reported when the text is parsed
        for token in islice(iter(_LOADER(cleared).get_token, None), 4 * MAX_ENTRIES):
            if getattr(token, "style", None) in ("|", ">"):
                blocks.append((token.start_mark.index, token.end_mark.index))
    return with_plain_blanks(text, blocks)


def _explain(error: yaml.MarkedYAMLError, text: str) -> tuple[int, str, str]:
    lines = text.splitlines() or [""]
    line = min(error.problem_mark.line + 1 if error.problem_mark else 1, len(lines))
    if "nesting depth" in str(error.problem):  # newer versions of libyaml look ahead and notice first
        return line, *_TOO_DEEP
    message = f"not valid YAML or JSON: {error.problem}"
    if error.context_mark and error.context_mark.line + 1 < line:
        message += f" ({error.context} from line {error.context_mark.line + 1})"
    if re.match(r" *\t\s*[^\s#]", lines[line - 1]) and not text.lstrip().startswith("{"):
        return line, "this line is indented with a tab", "Indent with spaces"
    for number, written in enumerate(lines[:line], 1):
        for pattern, cause, mend in _USUAL_CAUSES:
            if pattern.match(written):
                return number, cause, mend
    return line, message, "Check the indentation, brackets and quotes, and put text with ': ' or '#' in quotes"


class _Builder:
    """Builds nodes from the parser's events, several times faster than PyYAML's own composer."""

    def __init__(self, text: str, problems: Problems) -> None:
        self._events: Iterator[Any] = iter(_LOADER(text).get_event, None)
        self._text = text
        self._problems = problems
        self._section = ""  # the top-level key that is being read
        self._event_count = EventCount(problems.path)
        self._anchors: dict[str, tuple[Node, int, int]] = {}  # with its count of values and its height
        self._values = 0
        self._aliased_values = 0
        self._deepest = 0

    def documents(self) -> list[Node]:
        found: list[Node] = []
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and not (node := self._node(event, 0)).is_null:
                found.append(node)
                if len(found) > 1:
                    break
        return found

    def _node(self, event: Any, depth: int) -> Node:
        if type(event) is yaml.AliasEvent:
            return self._alias(event, depth)
        if event.anchor is None:
            return self._written(event, depth)
        values, deepest, self._deepest = self._values, self._deepest, depth
        node = self._written(event, depth)
        self._anchors[event.anchor] = node, self._values - values, self._deepest - depth
        self._deepest = max(deepest, self._deepest)
        return node

    def _written(self, event: Any, depth: int) -> Node:
        kind, mark = type(event), event.start_mark
        if event.tag not in _HARMLESS_TAGS:
            self._problems.add(mark.line + 1, f"the tag {quoted(event.tag)} is not supported", "Write the value itself")
        if kind is yaml.ScalarEvent:
            self._values += 1 + len(event.value) // _CHARACTERS_PER_VALUE
            end, plain = event.end_mark.index, event.implicit[0]
            comment = _CUT_OFF.match(self._text, end) if plain else None
            return Node(event.value, mark.line + 1, mark.index, end, plain, None, comment[0].strip() if comment else "")
        self._values += 1
        self._reach(depth + 1, mark.line + 1)
        items: list[Node] = []
        inner: Any = next(self._events)
        while type(inner) not in _ENDS:
            items.append(self._node(inner, depth + 1))
            if depth == 0:
                self._section = str(items[-1].value) if len(items) % 2 and isinstance(items[-1].value, str) else ""
            elif kind is yaml.SequenceStartEvent:
                self._count_events(items[-1], depth)
            if len(items) > MAX_ITEMS:
                self._problems.stop(mark.line + 1, f"this holds over the limit of {MAX_ITEMS:,} items", SPLIT_THE_PLAN)
            inner = next(self._events)
        # The parser ends a block at the next token, past any comments that belong to what follows.
        end = inner.end_mark.index if event.flow_style or not items else items[-1].end
        value = self._mapping(items) if kind is yaml.MappingStartEvent else items
        return Node(value, mark.line + 1, mark.index, end, not event.flow_style)

    def _count_events(self, item: Node, depth: int) -> None:
        """Count as the items come, so that a plan past a limit is refused before the rest is parsed."""
        if depth == 1 and self._section in ("events", "nodes"):
            self._event_count.add_event()
        elif depth == 3 and self._section == "robots" and isinstance(item.value, dict):
            self._event_count.add_task(has_own_start="start" not in item.value)

    def _alias(self, event: Any, depth: int) -> Node:
        line = event.start_mark.line + 1
        if event.anchor not in self._anchors:
            mend = self._problems.suggest(event.anchor, self._anchors, f"Define '&{event.anchor}' before this line")
            self._problems.stop(line, f"no finished anchor is named {quoted(event.anchor)}", mend)
        node, values, height = self._anchors[event.anchor]
        self._reach(depth + height, line)
        self._values += values
        self._aliased_values += values
        if self._aliased_values > MAX_ALIASED_VALUES:
            message = f"aliases expand to more than the limit of {MAX_ALIASED_VALUES:,} values"
            self._problems.stop(line, message, "Use fewer, and share durations by name under 'durations'")
        return Node(node.value, line, event.start_mark.index, event.end_mark.index, node.plain)

    def _reach(self, depth: int, line: int) -> None:
        if depth > self._deepest:
            self._deepest = depth
            if depth > MAX_DEPTH:
                self._problems.stop(line, *_TOO_DEEP)

    def _mapping(self, items: list[Node]) -> dict[str, Node]:
        own: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        for key, node in zip(items[::2], items[1::2], strict=True):
            if not isinstance(key.value, str):
                self._problems.add(key.line, "a key must be text", "Remove the brackets, or put the key in quotes")
                continue
            node.key = key
            if key.plain and key.value[:1].isspace():
                self._problems.stop(key.line, "this line is indented with no-break spaces", "Retype its spaces")
            if key.plain and key.value == "<<":
                merged = self._merged(node) | merged
            elif (first := own.setdefault(key.value, node)) is not node:
                message = f"the key {quoted(key.value)} is repeated from line {first.key_line}"
                self._problems.add(key.line, message, "Delete or rename one of the two")
        return merged | own if merged else own

    def _merged(self, node: Node) -> dict[str, Node]:
        merged: dict[str, Node] = {}
        for source in node.value if isinstance(node.value, list) else [node]:
            if isinstance(source.value, dict):
                merged = source.value | merged
            else:
                self._problems.add(source.line, "'<<' can only merge mappings", "Give it the alias of a mapping")
        return merged
