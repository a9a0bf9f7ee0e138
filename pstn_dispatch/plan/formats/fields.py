"""Reads typed values out of a tree. A wrong one is noted as a problem, and read as None or as empty."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Collection

from pstn_dispatch.plan.formats import poses
from pstn_dispatch.plan.formats.key_advice import advise
from pstn_dispatch.plan.formats.tree import Node, clean_name
from pstn_dispatch.plan.limits import MAX_SECONDS
from pstn_dispatch.plan.problems import Problems, quoted
from pstn_dispatch.plan.times import TimeError, parse_time
from pstn_dispatch.plan.units import split_quantity


def describe(node: Node) -> str:
    if isinstance(node.value, str):
        return quoted(node.value) if node.value else "empty"
    return "a list" if isinstance(node.value, list) else "a mapping"


def _text(node: Node) -> str:
    return node.value if isinstance(node.value, str) else ""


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
                advice = advise(key, entry, [*required, *optional], given)
                self.problems.add(entry.key_line, f"{what} has the unknown key {quoted(key)}", advice.mend)
                meant.add(advice.meant)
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
        self.doubt_if_cut_off(node, what)
        return name

    def doubt_if_cut_off(self, node: Node, what: str) -> None:
        if node.cut_off:
            message = f"{what} is {describe(node)}, because {quoted(node.cut_off)} after it is a comment"
            self.problems.doubt(node.line, message, "If that is part of it, put the whole text in quotes")

    def number(self, node: Node | None, what: str) -> float | None:
        """A finite number with no unit."""
        if node is None:
            return None
        quantity = split_quantity(_text(node))
        if quantity is not None and math.isfinite(quantity[0]) and not quantity[1]:
            return quantity[0]
        self._refuse_number(node, what, "must be a finite number with no unit", "Write one, such as 2")
        return None

    def metres(self, node: Node | None, what: str) -> float | None:
        if node is None:
            return None
        if (value := poses.metres(_text(node))) is None:
            self._refuse_number(
                node, what, "must be a length", "Write metres, such as 2.5, or give it in m, cm, mm, ft or in"
            )
        return value

    def radians(self, node: Node | None, what: str) -> float | None:
        if node is None:
            return None
        if (value := poses.radians(_text(node))) is None:
            self._refuse_number(
                node, what, "must be an angle", "Give it in degrees or radians, as in '90 deg' or '1.57 rad'"
            )
        elif abs(value) > poses.FULL_TURN and split_quantity(_text(node)) == (value, ""):
            message = f"{what} is read as {value:g} radians, which is more than a full turn"
            self.problems.doubt(node.line, message, f"Write '{value:g} deg' for degrees, or '{value:g} rad' to confirm")
        return value

    def count(self, node: Node | None, what: str, *, least: int = 0) -> int | None:
        if node is None or (value := self.number(node, what)) is None:
            return None
        if value < least or not value.is_integer():
            self.problems.add(node.line, f"{what} is {describe(node)}", f"Write a whole number, {least} or more")
            return None
        return int(value)

    def time(
        self, node: Node | None, what: str, *, may_be: float | None = None, from_start: bool = False
    ) -> float | None:
        """Seconds, from a number in the file's unit or a time with its own; or the infinity `may_be`."""
        if node is None:
            return None
        try:
            seconds = parse_time(_text(node), self.time_unit, from_start=from_start)
        except TimeError as error:
            quantity = split_quantity(_text(node))
            if quantity and quantity[0] == may_be:
                return may_be
            no_bound = ", or leave the key out for no bound" if may_be and "finite" in error.fault else ""
            self.problems.add(node.line, f"{what} {error.fault}: it is {describe(node)}", error.mend + no_bound)
            return None
        if abs(seconds) > MAX_SECONDS:
            message = f"{what} is beyond the limit of {MAX_SECONDS:g} s"
            self.problems.add(node.line, message, "Write a smaller time, or 'inf' for a bound that is none")
            return None
        return seconds

    def length(
        self, node: Node | None, what: str, *, may_be: float | None = None, from_start: bool = False
    ) -> float | None:
        """A time that is not negative."""
        seconds = self.time(node, what, may_be=may_be, from_start=from_start)
        if node is not None and seconds is not None and seconds < 0:
            self.problems.add(node.line, f"{what} is negative: {describe(node)}", "Write 0 or more")
            return None
        return seconds

    def bounds(self, low: Node | None, high: Node | None, what: str) -> tuple[float, float]:
        """A least and a greatest time. One that is absent is infinite."""
        least = self.time(low, f"the min of {what}", may_be=-math.inf, from_start=True)
        most = self.time(high, f"the max of {what}", may_be=math.inf, from_start=True)
        if low and high and least is not None and most is not None and least > most:
            message = f"{what} has its min, {describe(low)}, above its max, {describe(high)}"
            self.problems.add(low.line, message, "Swap them, or correct one")
            return -math.inf, math.inf
        return -math.inf if least is None else least, math.inf if most is None else most

    def _refuse_number(self, node: Node, what: str, fault: str, mend: str) -> None:
        if re.search(r"\d,\d", _text(node)):
            fault, mend = "is ambiguous", "Write a point for decimals, and nothing between thousands"
        self.problems.add(node.line, f"{what} {fault}: it is {describe(node)}", mend)
