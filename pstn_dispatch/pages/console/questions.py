"""The actions that the page offers, and what it asks before each."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from pstn_dispatch.pages.console.board import Board
from pstn_dispatch.pages.console.phrases import listed
from pstn_dispatch.pages.wording import counted


class Offer(NamedTuple):
    """A button."""

    action: str
    target: str
    label: str


@dataclass(frozen=True)
class Question:
    """A confirmation. It also asks whether the robots in `moving` have stopped, and which of `takers` gets the work."""

    title: str
    consequence: str
    verb: str
    dangerous: bool = False
    moving: str = ""
    takers: list[str] | None = None


def task_offers(task: str) -> list[Offer]:
    return [Offer("retry", task, "Retry"), Offer("skip", task, "Count as done"), Offer("fail", task, "Give up")]


def robot_offers(board: Board, name: str) -> list[Offer]:
    if (robot := board.robots.get(name)) is None:
        return []
    service = Offer("restore", name, "Restore") if robot["withdrawn"] else Offer("withdraw", name, "Withdraw")
    return [service, Offer("reassign", name, "Reassign")] if robot["orders"] else [service]


def question_for(board: Board, action: str, target: str) -> Question | None:
    """None for an action that the page does not ask about."""
    robot = board.robot_of(target) if action in ("retry", "skip", "fail") else target
    moving = robot if board.may_be_moving(robot) else ""
    match action:
        case "resume":
            return Question("Resume?", "Robots may set off at once.", "Resume")
        case "abort":
            ending = f"Every task underway is cancelled, and the run ends with {counted(len(board.orders), 'order')}"
            return Question("Abort the whole run?", f"{ending} unfinished. This cannot be undone.", "Abort", True)
        case "cancel":
            consequence = "Its robots are told to stop, and go on to other orders. This cannot be undone."
            return Question(f"Cancel the order {target}?", consequence, "Cancel the order", True)
        case "retry":
            consequence = f"{robot or 'Its robot'} is sent the task again, and may set off at once."
            return Question(f"Retry {target}?", consequence, "Retry", moving=moving)
        case "skip":
            consequence = "What follows goes ahead as though the task had succeeded. This cannot be undone."
            return Question(f"Count {target} as done?", consequence, "Count as done", True, moving)
        case "fail":
            consequence = "All that depends on it is given up too, and its order fails. This cannot be undone."
            return Question(f"Give up {target}?", consequence, "Give up", True, moving)
        case "withdraw":
            consequence = "It finishes its task and gets no more. Orders that have not begun go to other candidates."
            return Question(f"Withdraw {target}?", consequence, "Withdraw")
        case "restore":
            return Question(f"Restore {target}?", "It gets tasks again, and may set off at once.", "Restore")
        case "reassign":
            consequence = "All of its unfinished work moves, a failed task included."
            return Question(
                f"Reassign the work of {target}?", consequence, "Reassign", False, moving, _takers(board, target)
            )
        case "release":
            stuck = board.stuck_in(board.stations[target]) if target in board.stations else []
            consequence = f"The next robot is sent in. Make sure that {listed(stuck) or 'every stranded robot'} is out."
            return Question(f"Release the station {target}?", consequence, "It is clear: release", True)
    return None


def _takers(board: Board, giver: str) -> list[str]:
    """Robots that are in service come first, the least busy at the top."""

    def rank(name: str) -> tuple[bool, int]:
        robot = board.robots[name]
        return bool(board.is_out_of_reach(name) or robot["withdrawn"] or robot["unavailable"]), robot["orders"]

    return sorted((name for name in board.robots if name != giver), key=rank)
