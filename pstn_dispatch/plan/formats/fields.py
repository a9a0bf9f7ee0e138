"""Reads typed values out of a tree. A wrong one is noted as a problem, and read as None or as empty."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Collection

from pstn_dispatch.plan.formats.tree import Node, clean_name
from pstn_dispatch.plan.limits import MAX_SECONDS
from pstn_dispatch.plan.problems import Problems, quoted
from pstn_dispatch.plan.units import split_quantity, to_seconds, unit_named

# Words that mean a key without looking like it.
_SYNONYMS = {"std": "sd", "stdev": "sd", "stddev": "sd", "sigma": "sd", "mu": "mean", "avg": "mean", "theta": "yaw"}
_SYNONYMS |= {"low": "min", "high": "max", "source": "from", "target": "to", "gaussian": "normal", "id": "name"}


def describe(node: Node) -> str:
    if isinstance(node.value, str):
        return quoted(node.value) if node.value else "empty"
    return "a list" if isinstance(node.value, list) else "a mapping"


class Fields:
    """Each method takes a node, or None for a key that is absent, and what to call it in a message."""

    def __init__(self, problems: Problems, time_unit: str = "s") -> None:
        self.problems = problems
        self.time_unit = time_unit

    def items(self, node: Node | None, what: str) -> list[Node]:
        if node is None or node.is_null:
            return []
        if isinstance(node.value, list):
            return node.value
        self.problems.add(node.line, f"{what} must be a list, but is {describe(node)}", "Start each item with '- '")
        return []

    def mapping(self, node: Node | None, what: str) -> dict[str, Node]:
        if node is None or node.is_null:
            return {}
        if isinstance(node.value, dict):
            return node.value
        mend = "Write it as 'key: value', with a space after the colon and no dash before the key"
        self.problems.add(node.line, f"{what} must be a mapping, but is {describe(node)}", mend)
        return {}

    def named(self, node: Node | None, what: str) -> dict[str, Node]:
        """A mapping whose keys are names of the user's choosing."""
        found: dict[str, Node] = {}
        for entry in self.mapping(node, what).values():
            name = self.name(entry.key, f"a name in {what}")
            if name is not None and (first := found.setdefault(name, entry)) is not entry:
                message = f"{quoted(name)} is repeated from line {first.key_line}"
                self.problems.add(entry.key_line, message, "Delete or rename one of the two")
        return found

    def roster(self, node: Node | None, what: str) -> dict[str, Node]:
        """As `named`, where a list of bare names stands for a mapping with nothing under each."""
        if node is None or not isinstance(node.value, list) or not all(isinstance(n.value, str) for n in node.value):
            return self.named(node, what)
        entries = {str(i): Node("", n.line, n.end, n.end, plain=True, key=n) for i, n in enumerate(node.value)}
        return self.named(Node(entries, node.line, node.start, node.end), what)

    def record(
        self, node: Node, what: str, required: Collection[str], optional: Collection[str] = (), *, strict: bool = True
    ) -> dict[str, Node]:
        """A mapping with known keys, less the optional ones that are null. Unless `strict`, others may stand too."""
        given = self.mapping(node, what)
        found: dict[str, Node] = {}
        meant = set()
        for key, entry in given.items():
            if key in required or key in optional:
                # A blank is more often a forgotten value than a deliberate null, so its reader sees it.
                if key in required or not (entry.is_null and entry.value):
                    found[key] = entry
            elif strict:
                meant.add(self._unknown_key(key, entry, what, [*required, *optional]))
        if given or node.is_null or isinstance(node.value, dict):
            for key in required:
                if key not in found and key not in meant:
                    self.problems.add(node.line, f"{what} has no '{key}'", f"Add '{key}'")
        return found

    def name(self, node: Node | None, what: str) -> str | None:
        if node is None:
            return None
        if not isinstance(node.value, str) or (node.key and node.is_null) or not (name := clean_name(node.value)):
            mend = "Write a name, in quotes if it is 'null' or holds brackets or a '#'"
            self.problems.add(node.line, f"{what} must be text, but is {describe(node)}", mend)
            return None
        if not name.isprintable() and any(unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") for c in name):
            message = f"{what} holds a line break or a control character: {quoted(name)}"
            self.problems.add(node.line, message, "Remove it")
            return None
        return name

    def number(self, node: Node | None, what: str, *, may_be: float | None = None) -> float | None:
        """A finite number with no unit, or the infinity `may_be`."""
        if node is None or (quantity := self._quantity(node, what, may_be)) is None:
            return None
        if quantity[1]:
            self.problems.add(node.line, f"{what} takes no unit, but is {describe(node)}", "Write the number alone")
            return None
        return quantity[0]

    def count(self, node: Node | None, what: str, *, least: int = 0) -> int | None:
        if node is None or (value := self.number(node, what)) is None:
            return None
        if value < least or not value.is_integer():
            self.problems.add(node.line, f"{what} is {describe(node)}", f"Write a whole number, {least} or more")
            return None
        return int(value)

    def time(self, node: Node | None, what: str, *, may_be: float | None = None) -> float | None:
        """Seconds, from a number in the file's unit or with its own."""
        if node is None or (quantity := self._quantity(node, what, may_be)) is None:
            return None
        value, word = quantity
        unit = unit_named(word) if word else self.time_unit
        if unit is None:
            self.problems.add(node.line, f"{what} has the unknown unit {quoted(word)}", "Write ms, s, min or h")
            return None
        seconds = to_seconds(value, unit)
        if math.isfinite(value) and abs(seconds) > MAX_SECONDS:
            message = f"{what} is beyond the limit of {MAX_SECONDS:g} s"
            self.problems.add(node.line, message, "Write a smaller time, or 'inf' for a bound that is none")
            return None
        return seconds

    def length(self, node: Node | None, what: str, *, may_be: float | None = None) -> float | None:
        """A time that is not negative."""
        seconds = self.time(node, what, may_be=may_be)
        if node is not None and seconds is not None and seconds < 0:
            self.problems.add(node.line, f"{what} is negative: {describe(node)}", "Write 0 or more")
            return None
        return seconds

    def bounds(self, low: Node | None, high: Node | None, what: str) -> tuple[float, float]:
        """A least and a greatest time. One that is absent is infinite."""
        least = self.time(low, f"the min of {what}", may_be=-math.inf)
        most = self.time(high, f"the max of {what}", may_be=math.inf)
        if low and high and least is not None and most is not None and least > most:
            message = f"{what} has its min, {describe(low)}, above its max, {describe(high)}"
            self.problems.add(low.line, message, "Swap them, or correct one")
            return -math.inf, math.inf
        return -math.inf if least is None else least, math.inf if most is None else most

    def _quantity(self, node: Node, what: str, may_be: float | None) -> tuple[float, str] | None:
        text = node.value if isinstance(node.value, str) else ""
        quantity = split_quantity(text)
        if quantity is not None and (math.isfinite(quantity[0]) or quantity[0] == may_be):
            return quantity
        if re.search(r"\d,\d", text):
            message, mend = "is ambiguous", "Write a point for decimals, and nothing between thousands"
        elif re.search(r"\d:\d", text):
            message, mend = "is ambiguous", "Write one number with its unit, such as '90 s' or '90 min'"
        else:
            message = "must be a finite number"
            mend = "Write one, such as 2.5" + ("" if may_be is None else ", or leave the key out for no bound")
        self.problems.add(node.line, f"{what} {message}: it is {describe(node)}", mend)
        return None

    def _unknown_key(self, key: str, entry: Node, what: str, known: list[str]) -> str | None:
        """Note the problem, and return the key that was probably meant."""
        meant = _SYNONYMS[key] if _SYNONYMS.get(key) in known else self.problems.nearest(key, known)
        if ":" in key:
            meant, mend = key.partition(":")[0], "Put a space after the colon"
        elif key[:1].isdigit() and entry.is_null:
            mend = "If it is part of a number, write a point for decimals and nothing between thousands"
        elif meant:
            mend = f"Write '{meant}' if you meant that"
        else:
            mend = f"Check its indentation, or use one of {', '.join(known)}"
        self.problems.add(entry.key_line, f"{what} has the unknown key {quoted(key)}", mend)
        return meant
