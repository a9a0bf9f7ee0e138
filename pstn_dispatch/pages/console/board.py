"""One status, arranged for the questions that the page asks of it."""

from __future__ import annotations

import re
from collections import defaultdict
from typing import NamedTuple

from pstn_dispatch.pages.console.order_book import OUTCOMES, Document
from pstn_dispatch.pages.console.phrases import from_now, lasting

AT_RISK_BELOW = 0.5
IN_HAND = ("commanded", "underway", "cancelling")
OUT_OF_REACH = ("silent", "absent")


class Activity(NamedTuple):
    """What a robot is doing, in a word and in a phrase. `tone` is a class of the style sheet."""

    word: str
    tone: str
    phrase: str


class Board:
    def __init__(self, status: Document) -> None:
        self.status = status
        self.now: float = status["time"] or 0.0
        self.robots = {robot["name"]: robot for robot in sorted(status["robots"], key=_in_natural_order)}
        self.stations = {station["name"]: station for station in sorted(status["stations"], key=_in_natural_order)}
        self.orders = {order["name"]: order for order in status["orders"]}
        self.failed = {task["name"]: task for task in status["failed_tasks"]}
        self.tasks_of: dict[str, list[Document]] = defaultdict(list)
        for task in status["tasks"]:
            self.tasks_of[task["robot"]].append(task)
        self._failed_of = {task["robot"]: task for task in status["failed_tasks"]}
        self.outcomes: dict[str, int] = {outcome: status[outcome] for outcome in OUTCOMES}

    @property
    def share_on_time(self) -> float | None:
        """Of the orders that have ended. A cancelled one counts neither way."""
        judged = sum(self.outcomes.values()) - self.outcomes["cancelled"]
        return self.outcomes["on_time"] / judged if judged else None

    def orders_by_urgency(self) -> list[Document]:
        return sorted(self.orders.values(), key=lambda o: (o["state"] != "held_up", o["state"] == "queued"))

    def order_of(self, task: str) -> str:
        """Empty for a task of the plan that the dispatcher was started with."""
        return next((name for name in self.orders if name and task.startswith(f"{name}/")), "")

    def is_at_risk(self, order: Document) -> bool:
        return order["chance"] is not None and order["chance"] < AT_RISK_BELOW

    def task_in_hand(self, robot: str) -> str:
        """The task that the robot has been sent and has not ended, or that has failed and waits for a person."""
        if robot in self._failed_of:
            return self._failed_of[robot]["name"]
        return next((task["name"] for task in self.tasks_of[robot] if task["state"] in IN_HAND), "")

    def robot_of(self, task: str) -> str:
        return next((t["robot"] for t in (*self.failed.values(), *self.status["tasks"]) if t["name"] == task), "")

    def is_out_of_reach(self, robot: str) -> bool:
        return robot in self.robots and self.robots[robot]["contact"] in OUT_OF_REACH

    def may_be_moving(self, robot: str) -> bool:
        """Whether the dispatcher may need a person's word that the robot has stopped."""
        if robot in self._failed_of:
            return self._failed_of[robot]["may_be_moving"]
        return bool(self.task_in_hand(robot))

    def stuck_in(self, station: Document) -> list[str]:
        """The robots that a release would count as out."""
        return [robot for robot in station["inside"] if robot in station["stranded"] or self.is_out_of_reach(robot)]

    def activity(self, name: str) -> Activity:
        robot = self.robots[name]
        task, until = robot["task"], robot["waits_until"]
        if self.is_out_of_reach(name):
            return Activity(robot["contact"], "bad" if task else "quiet", task)
        if name in self._failed_of:
            return Activity("failed", "bad", f"{self._failed_of[name]['name']} waits for a person")
        if robot["still_since"] is not None:
            return Activity(
                "stands still", "warn", f"{task}, no progress for {lasting(self.now - robot['still_since'])}"
            )
        if task and not robot["waits_for"]:
            progress = "" if robot["progress"] is None else f", {robot['progress']:.0%} of the way"
            return Activity("working", "busy", task + progress + (", then withdrawn" if robot["withdrawn"] else ""))
        if robot["withdrawn"]:
            return Activity("withdrawn", "warn", f"{task} waits for it" if task else "")
        if robot["unavailable"]:
            return Activity("unavailable", "warn", robot["unavailable"])
        if task:
            start = "" if until is None else f" {from_now(max(until, self.now), self.now)}"
            return Activity("waits", "quiet", f"for {robot['waits_for']}; then {task}{start}")
        return Activity("idle", "quiet", "")


def _in_natural_order(named: Document) -> list[tuple[int, str]]:
    """amr_2 comes before amr_10."""
    parts = re.split(r"([0-9]+)", named["name"])
    return [(len(part) if index % 2 else 0, part) for index, part in enumerate(parts)]
