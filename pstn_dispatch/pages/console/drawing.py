"""Fills in the console's templates, with the reports' styles, parts and wording."""

from __future__ import annotations

import base64
import hashlib
from collections import Counter
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from pstn_dispatch import __version__
from pstn_dispatch.pages.console.board import Board
from pstn_dispatch.pages.console.concerns import concerns_of
from pstn_dispatch.pages.console.desk import Desk
from pstn_dispatch.pages.console.order_book import Document
from pstn_dispatch.pages.console.phrases import from_now, lasting, listed
from pstn_dispatch.pages.console.questions import question_for, robot_offers, task_offers
from pstn_dispatch.pages.console.timeline import SPANS, Timeline, fitting_span
from pstn_dispatch.pages.html import TEMPLATES as REPORT_TEMPLATES
from pstn_dispatch.pages.wording import counted, interval, percent

TEMPLATES = Path(__file__).with_name("templates")
CONSOLE_SCRIPTS = ("patch.js", "link.js", "actions.js", "order_form.js", "start.js")
LOCKED_SCRIPTS = ("locked.js",)
MOST_ROWS = 200
OUTCOMES_SHOWN = 30


def console_page(desk: Desk) -> str:
    span = fitting_span(Board(desk.status) if desk.status else None)
    context = _board_context(desk, "", span)
    return _render("console.html.j2", script=_script(CONSOLE_SCRIPTS), spans=SPANS, span=span, **context)


def locked_page(wrong_token: bool) -> str:
    return _render("locked.html.j2", script=_script(LOCKED_SCRIPTS), wrong_token=wrong_token)


def live_parts(desk: Desk, find: str, span: float) -> str:
    """The parts of the page that change. Orders and robots are only those that mention `find`."""
    return _render("live.html.j2", **_board_context(desk, find.strip().casefold(), span))


def dialog(board: Board, action: str, target: str) -> str | None:
    """The confirmation of an action or, for `choose`, a robot's actions. None if there is no such thing."""
    if action == "choose" and target in board.robots:
        task = board.task_in_hand(target)
        offers = {"task_offers": task_offers(task) if task else [], "robot_offers": robot_offers(board, target)}
        return _render("robot.html.j2", board=board, robot=target, task=task, **offers)
    if (question := question_for(board, action, target)) is None:
        return None
    return _render("question.html.j2", board=board, question=question, action=action, target=target)


@cache
def security_policy() -> str:
    """The pages' own scripts run, and nothing else does. Nothing is loaded from anywhere."""
    digests = (hashlib.sha256(_script(files).encode()).digest() for files in (CONSOLE_SCRIPTS, LOCKED_SCRIPTS))
    scripts = " ".join(f"'sha256-{base64.b64encode(digest).decode()}'" for digest in digests)
    return (
        f"default-src 'none'; script-src {scripts}; style-src 'unsafe-inline'; img-src data:; connect-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    )


def _board_context(desk: Desk, find: str, span: float) -> dict[str, Any]:
    context = {"lost": desk.is_lost, "silence": desk.silence, "board": None, "find": find}
    if desk.status is None:
        return context
    board = Board(desk.status)
    activities = {name: board.activity(name) for name in board.robots}
    ended = desk.orders.ended(MOST_ROWS * 10 if find else OUTCOMES_SHOWN)[::-1]
    return context | {
        "board": board,
        "concerns": concerns_of(board),
        "orders": [order for order in board.orders_by_urgency() if _mentions(order, find)],
        "ended": [o for o in ended if o["run_id"] == desk.status["run_id"] and _mentions(o, find)][:OUTCOMES_SHOWN],
        "robots": {name: doing for name, doing in activities.items() if find in " ".join([name, *doing]).casefold()},
        "tally": Counter(doing.word for doing in activities.values()).most_common(),
        "timeline": Timeline(board, span),
    }


def _mentions(order: Document, find: str) -> bool:
    robots = (robot for robots in order["roles"].values() for robot in robots)
    return find in " ".join([order["name"], order["plan"], order["state"].replace("_", " "), *robots]).casefold()


def _render(template: str, **context: Any) -> str:
    return _environment().get_template(template).render(context)


@cache
def _script(files: tuple[str, ...]) -> str:
    return "\n".join((TEMPLATES / file).read_text(encoding="utf-8") for file in files)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader([TEMPLATES, REPORT_TEMPLATES]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters.update(percent=percent, interval=interval, counted=counted)
    environment.filters.update(lasting=lasting, from_now=from_now, listed=listed)
    environment.globals.update(version=__version__, most_rows=MOST_ROWS)
    return environment
