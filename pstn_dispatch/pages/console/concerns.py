"""What needs a person, the most urgent first, each with its cause and the actions that help."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from pstn_dispatch.pages.console.board import Board
from pstn_dispatch.pages.console.order_book import Document
from pstn_dispatch.pages.console.phrases import from_now, lasting, listed
from pstn_dispatch.pages.console.questions import Offer, robot_offers, task_offers
from pstn_dispatch.pages.wording import counted, percent


class Concern(NamedTuple):
    """`kind` and `subject` identify it from one status to the next. `tone` is a class of the style sheet."""

    kind: str
    subject: str
    tone: str
    cause: str
    notes: list[str]
    offers: list[Offer]


def concerns_of(board: Board) -> list[Concern]:
    found = [*_failed_tasks(board), *_robots(board), *_stations(board)]
    found += _orders(board, has_other_cause=any(concern.tone == "bad" for concern in found))
    return sorted(found, key=lambda concern: concern.tone != "bad")


def _failed_tasks(board: Board) -> Iterator[Concern]:
    for name, task in board.failed.items():
        robot, notes = task["robot"], [f"{task['robot']}, {from_now(task['since'], board.now)}"]
        if task["may_be_moving"]:
            notes.append("it may still be moving")
        if board.is_out_of_reach(robot):
            notes.append(f"it is {board.robots[robot]['contact']}")
        if robot in board.robots and board.robots[robot]["withdrawn"]:
            notes.append("it is withdrawn")
        if task["gives_up_at"] is not None:
            notes.append(f"given up {from_now(task['gives_up_at'], board.now)}")
        offers = task_offers(name) + robot_offers(board, robot)
        yield Concern("Task failed", name, "bad", task["cause"] or "Its attempts are used up", notes, offers)


def _robots(board: Board) -> Iterator[Concern]:
    for name, robot in board.robots.items():
        task = board.task_in_hand(name)
        if task in board.failed or (trouble := _trouble_of(board, robot, task)) is None:
            continue
        notes = [f"{task} is in hand"] if task else []
        notes += [f"it has work in {counted(robot['orders'], 'order')}"] if robot["orders"] else []
        offers = (task_offers(task) if task else []) + robot_offers(board, name)
        kind, tone, cause = trouble
        yield Concern(kind, name, tone, cause, notes, offers)


def _trouble_of(board: Board, robot: Document, task: str) -> tuple[str, str, str] | None:
    """A concern's kind, tone and cause. Withdrawing a robot and moving its work settles any."""
    has_work = bool(robot["orders"] or task)
    if robot["contact"] == "silent" and (has_work or not robot["withdrawn"]):
        return "Robot silent", "bad" if has_work else "warn", "Its heartbeat has stopped"
    if robot["contact"] == "absent" and has_work:
        return "Robot absent", "bad", "Nothing listens to its commands"
    if robot["still_since"] is not None:
        where = "" if robot["progress"] is None else f", at {robot['progress']:.0%} of the way"
        return "Robot stands still", "warn", f"No progress for {lasting(board.now - robot['still_since'])}{where}"
    if robot["withdrawn"] and has_work and not task:
        return "Robot withdrawn", "warn", "Its work waits until it is restored or reassigned"
    if robot["unavailable"] and has_work and not task:
        return "Robot unavailable", "warn", robot["unavailable"]
    return None


def _stations(board: Board) -> Iterator[Concern]:
    for name, station in board.stations.items():
        if stuck := board.stuck_in(station):
            notes = [f"queue: {listed(station['queue'])}"] if station["queue"] else []
            cause = f"{listed(stuck)} may still be in it"
            yield Concern("Station blocked", name, "bad", cause, notes, [Offer("release", name, "Release")])


def _orders(board: Board, has_other_cause: bool) -> Iterator[Concern]:
    """An order that is held up waits for a task, robot or station, which as a rule has a concern of its own."""
    for name, order in board.orders.items():
        is_held = order["state"] == "held_up"
        if (is_held and has_other_cause) or not (is_held or board.is_at_risk(order)):
            continue
        notes = [] if order["chance"] is None else [f"{percent(order['chance'])} chance of being on time"]
        notes += [] if order["due"] is None else [f"due {from_now(order['due'], board.now)}"]
        offers = [Offer("cancel", name, "Cancel order")] if name else []
        kind = "Order held up" if is_held else "Order at risk"
        yield Concern(kind, name or order["plan"], "warn", _cause_of_risk(board, order), notes, offers)


def _cause_of_risk(board: Board, order: Document) -> str:
    if order["detail"] or order["missed"]:
        return order["detail"] or order["missed"][0]
    causes = []
    if order["due"] is not None and order["finish"] is not None and order["finish"] > order["due"]:
        causes.append(f"Expected {lasting(order['finish'] - order['due'])} late")
    for name in (robot for robots in order["roles"].values() for robot in robots if robot in board.robots):
        robot = board.robots[name]
        if robot["still_since"] is not None:
            causes.append(f"{name} stands still")
        elif robot["task"] and board.order_of(robot["task"]) != order["name"]:
            causes.append(f"{name} does {robot['task']} first")
        elif robot["waits_for"]:
            causes.append(f"{name} waits for {robot['waits_for']}")
    return "; ".join(causes[:3]) or "Its constraints leave little room"
