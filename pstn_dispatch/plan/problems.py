"""Collects a file's mistakes, so that they are all reported at once."""

from __future__ import annotations

from collections.abc import Collection
from typing import NoReturn

from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.limits import MAX_PROBLEMS
from pstn_dispatch.plan.spelling import misspelt
from pstn_dispatch.plan.user_warnings import warn

_MOST_LISTED = 12
_MOST_DOUBTS = 20
_COMPARISONS = 100_000  # for a whole file: a thousand misspelt names among 20,000 must not take minutes


def quoted(text: str) -> str:
    """A user's text, fit for a one-line message."""
    return repr(text if len(text) <= 80 else text[:77] + "...")


class Problems:
    """The mistakes found so far in one file."""

    def __init__(self, path: str | None) -> None:
        self.path = path
        self._found: dict[Problem, None] = {}  # an alias repeats its anchor's mistakes; a dict keeps one of each
        self._doubts: dict[Problem, None] = {}
        self._comparisons_left = _COMPARISONS

    def add(self, line: int | None, message: str, mend: str) -> None:
        self._found[Problem(self.path, line, message, mend)] = None
        if len(self._found) == MAX_PROBLEMS:
            more = Problem(self.path, None, f"stopped after {MAX_PROBLEMS:,} mistakes", "Mend these and try again")
            raise InputError([*self._in_order(), more])

    def doubt(self, line: int | None, message: str, mend: str) -> None:
        """Note something that can be read, but may not mean what its author thinks."""
        self._doubts[Problem(self.path, line, message, mend)] = None

    def warn_of_doubts(self) -> None:
        doubts, self._doubts = sorted(self._doubts, key=lambda doubt: doubt.line or 0), {}
        for doubt in doubts[:_MOST_DOUBTS]:
            warn(doubt)
        if unshown := doubts[_MOST_DOUBTS:]:
            warn(
                Problem(
                    self.path,
                    unshown[0].line,
                    f"{len(unshown):,} more warning(s) from here on",
                    "Mend those above to see them",
                )
            )

    def stop(self, line: int | None, message: str, mend: str) -> NoReturn:
        """Add a mistake past which the file cannot be read."""
        self.add(line, message, mend)
        raise InputError(self._in_order()) from None

    def raise_if_any(self) -> None:
        if self._found:
            raise InputError(self._in_order())

    def nearest(self, name: str, known: Collection[str]) -> str | None:
        """The known name that `name` is a misspelling of."""
        if self._comparisons_left <= 0:
            return None
        self._comparisons_left -= len(known)
        return misspelt(name, known)

    def suggest(self, name: str, known: Collection[str], otherwise: str = "") -> str:
        """A mend for an unknown name: the nearest known one, or else the choices."""
        if nearest := self.nearest(name, known):
            return f"Write {quoted(nearest)} if you meant that"
        if otherwise:
            return otherwise
        listed = ", ".join(map(quoted, list(known)[:_MOST_LISTED]))
        return f"Use one of {listed}{' and so on' if len(known) > _MOST_LISTED else ''}"

    def _in_order(self) -> list[Problem]:
        return sorted(self._found, key=lambda problem: problem.line or 0)
