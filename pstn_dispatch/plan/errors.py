"""What is wrong with a user's file, and how to mend it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    """One mistake: where it is, what it is and what to do."""

    path: str | None
    line: int | None
    message: str
    mend: str

    def __str__(self) -> str:
        where = ":".join(str(part) for part in (self.path, self.line) if part is not None)
        then = "\n" if "\n" in self.message else ". "  # a list ends its line
        return f"{where + ': ' if where else ''}{self.message}{then}{self.mend}."


class InputError(ValueError):
    """A plan, journal or log cannot be used. `problems` holds every mistake found."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class InconsistentPlanError(InputError):
    """The plan is well written, but no schedule meets it. `cycle` names what conflicts."""

    def __init__(self, problems: Iterable[Problem], cycle: Iterable[str] = ()) -> None:
        super().__init__(problems)
        self.cycle = tuple(cycle)
