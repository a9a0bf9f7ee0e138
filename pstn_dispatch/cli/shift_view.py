"""A shift in a terminal, drawn from the document of its status."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from pstn_dispatch.streams import plain

Document = dict[str, Any]

OUTCOMES = ("on_time", "late", "failed", "cancelled")
ENDED_SHOWN = 5
STYLES = {
    **dict.fromkeys(("queued", "cancelled"), "dim"),
    **dict.fromkeys(("underway", "running"), "cyan"),
    **dict.fromkeys(("on_time", "succeeded"), "green"),
    **dict.fromkeys(("held_up", "late", "failed", "aborted", "silent", "absent"), "red"),
}


def draw_status(status: Document, height: int | None = None) -> RenderableType:
    """What needs a person comes first. An empty table is left out, and the others are cut to fit `height` lines."""
    now = status["time"] or 0.0
    orders = sorted(status["orders"], key=lambda order: (order["state"] != "held_up", order["state"] == "queued"))
    tables = {
        ("failed task", "robot", "since (s)", "cause"): [_failure_row(task) for task in status["failed_tasks"]],
        ("order", "state", "chance", "due (s)", "finish (s)", "robots", ""): [_order_row(order) for order in orders],
        ("robot", "contact", "task", ""): [_robot_row(robot, now) for robot in status["robots"]],
        ("station", "places", "inside", "queue"): [_station_row(station) for station in status["stations"]],
        ("route off its plan", "planned (s)", "observed (s)", "samples"): [_route_row(r) for r in status["routes"]],
        ("ended last", "outcome", "at (s)", ""): [_ended_row(order) for order in status["finished"][-ENDED_SHOWN:]],
    }
    most_rows = None if height is None else _most_rows([len(rows) for rows in tables.values() if rows], height)
    shown = [part for headings, rows in tables.items() if rows for part in ("", _table(headings, rows, most_rows))]
    return Group(_headline(status), *shown)


def tally(status: Document) -> str:
    counts = [f"{status[outcome]} {_words(outcome)}" for outcome in OUTCOMES]
    return f"{len(status['orders'])} open, {', '.join(counts)}"


def order_sentences(order: Document) -> str:
    """An order's outcome or, while it is open, its chance."""
    name = plain(order["name"] or order["plan"])
    if order["state"] in OUTCOMES:
        verdict = {"failed": "failed", "cancelled": "was cancelled"}.get(order["state"])
        took = "" if order["finish"] is None else f" after {order['finish'] - order['submitted']:.1f} s"
        why = _why(order)
        return f"{name} {verdict or 'finished ' + _words(order['state'])}{took}" + (f": {why}" if why else "")
    chance = "not known yet" if order["chance"] is None else f"{order['chance']:.0%}"
    ends = "" if order["finish"] is None else f", and it should take {order['finish'] - order['submitted']:.0f} s"
    return f"{name} is accepted, for {_cast(order)}: its chance of being on time is {chance}{ends}"


def _headline(status: Document) -> Text:
    if status["state"] == "idle":
        return Text(f"idle: {plain(status['detail'])}")
    state = (status["state"], STYLES.get(status["state"], "yellow"))
    facts = f" at {status['time'] or 0:.1f} s under {status['policy']}"
    facts += f": {tally(status)}" if status["takes_orders"] else ""
    detail = f"\n{plain(status['detail'])}" if status["detail"] else ""
    return Text.assemble((plain(status["site"]), "bold"), " ", state, facts, detail)


def _most_rows(lengths: list[int], height: int) -> int:
    """Beside its rows, a table takes a blank line, its headings and, if it is cut, a caption."""

    def lines(most: int) -> int:
        return 2 + sum(2 + min(length, most + 1) for length in lengths)

    return max((most for most in range(1, height) if lines(most) <= height), default=1)


def _table(headings: Sequence[str], rows: list[list[str | Text]], most_rows: int | None) -> Table:
    table = Table(box=None, pad_edge=False, header_style="bold")
    for heading in headings:
        is_number = heading.endswith("(s)") or heading in ("chance", "places", "samples")
        if most_rows is None:
            table.add_column(heading, justify="right" if is_number else "left", overflow="fold")
        else:
            table.add_column(heading, justify="right" if is_number else "left", no_wrap=True)
    for row in rows[:most_rows]:
        table.add_row(*(Text(plain(cell)) if isinstance(cell, str) else cell for cell in row))
    if hidden := len(rows) - table.row_count:
        table.caption, table.caption_justify = f"and {hidden} more", "left"
    return table


def _failure_row(task: Document) -> list[str | Text]:
    notes = [task["cause"], "its robot may still be moving" * task["may_be_moving"]]
    if task["gives_up_at"] is not None:
        notes.append(f"it is given up at {task['gives_up_at']:.1f} s")
    return [task["name"], task["robot"], _seconds(task["since"]), "; ".join(filter(None, notes))]


def _order_row(order: Document) -> list[str | Text]:
    chance = "" if order["chance"] is None else f"{order['chance']:.0%}"
    note = "; ".join(filter(None, [f"priority {order['priority']}" if order["priority"] else "", _why(order)]))
    times = [_seconds(order["due"]), _seconds(order["finish"], "~")]
    return [order["name"] or order["plan"], _state(order["state"]), chance, *times, _cast(order), note]


def _ended_row(order: Document) -> list[str | Text]:
    return [order["name"] or order["plan"], _state(order["state"]), _seconds(order["finish"]), _why(order)]


def _robot_row(robot: Document, now: float) -> list[str | Text]:
    notes = ["withdrawn" * robot["withdrawn"], robot["unavailable"] and f"unavailable: {robot['unavailable']}"]
    if robot["waits_for"]:
        until = "" if robot["waits_until"] is None else f", until about {robot['waits_until']:.1f} s"
        notes.append(f"waits for {robot['waits_for']}{until}")
    elif robot["task"]:
        notes.append("working" if robot["progress"] is None else f"{robot['progress']:.0%} of the way")
    if robot["still_since"] is not None:
        notes.append(f"no progress for {now - robot['still_since']:.0f} s")
    return [robot["name"], _state(robot["contact"]), robot["task"], "; ".join(filter(None, notes)) or "idle"]


def _station_row(station: Document) -> list[str | Text]:
    inside = [robot + " (stranded)" * (robot in station["stranded"]) for robot in station["inside"]]
    return [station["name"], str(station["capacity"]), ", ".join(inside), ", ".join(station["queue"])]


def _route_row(route: Document) -> list[str | Text]:
    return [route["name"], _seconds(route["planned"]), _seconds(route["observed"]), str(route["samples"])]


def _cast(order: Document) -> str:
    roles = order["roles"].items()
    return plain(", ".join(role if robots == [role] else f"{role}={','.join(robots)}" for role, robots in roles))


def _why(order: Document) -> str:
    return plain("; ".join(dict.fromkeys(filter(None, [order["detail"], *order["missed"]]))))


def _state(state: str) -> Text:
    return Text(_words(state), STYLES.get(state, ""))


def _words(state: str) -> str:
    return state.replace("_", " ")


def _seconds(value: float | None, mark: str = "") -> str:
    return "" if value is None else f"{mark}{value:.1f}"
