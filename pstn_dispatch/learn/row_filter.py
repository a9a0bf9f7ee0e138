"""Keeps the rows of a CSV log that `--where` asks for."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pstn_dispatch.learn.csv_table import folded
from pstn_dispatch.plan.problems import quoted


@dataclass(frozen=True)
class Condition:
    """Keeps the rows in which `column` is `value`, or is not."""

    column: str
    value: str
    equal: bool = True

    @classmethod
    def parse(cls, text: str) -> Condition:
        if not (match := re.fullmatch(r"(.+?)(!=|==?)(.*)", text)):
            raise ValueError(f"{text!r} is not COLUMN=VALUE or COLUMN!=VALUE")
        return cls(match[1].strip(), match[3], match[2] != "!=")


class RowFilter:
    """A row passes if it has one of the values asked for in each column, and none of those ruled out."""

    def __init__(self, conditions: Sequence[Condition], positions: Sequence[int]) -> None:
        self._conditions = [Condition(folded(c.column), folded(c.value), c.equal) for c in conditions]
        self._positions = positions
        self._seen: list[Counter[str]] = [Counter() for _ in conditions]

    def looks_at(self, position: int) -> bool:
        return position in self._positions

    def refusing_columns(self, row: Sequence[str]) -> set[int]:
        """The positions of the cells that keep the row out."""
        matched: dict[tuple[int, bool], bool] = {}
        for rule, position, seen in zip(self._conditions, self._positions, self._seen, strict=True):
            seen[cell := folded(row[position])] += 1
            group = position, rule.equal
            matched[group] = matched.get(group, False) or cell == rule.value
        return {position for (position, equal), found in matched.items() if found != equal}

    def remarks(self) -> Iterator[tuple[str, str]]:
        """Signs that a value is misspelt, each with its mend."""
        for rule, seen in zip(self._conditions, self._seen, strict=True):
            if seen and rule.value not in seen:
                commonest = ", ".join(quoted(value) for value, _ in seen.most_common(5))
                yield (
                    f"no row has {quoted(rule.value)} under {quoted(rule.column)}, which holds {commonest}",
                    "Check --where",
                )
            for value, count in seen.items():
                if value != rule.value and rule.value in (value.strip(".,;!'\""), value.removesuffix(".0")):
                    message = (
                        f"{count} row(s) have {quoted(value)}, which --where does not take for {quoted(rule.value)}"
                    )
                    yield message, "Add a --where for that spelling"
