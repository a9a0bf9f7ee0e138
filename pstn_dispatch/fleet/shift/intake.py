"""Taking orders."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

from pstn_dispatch.dispatch.casting import candidates_for
from pstn_dispatch.dispatch.intake import require_good_terms
from pstn_dispatch.fleet.journal import records
from pstn_dispatch.fleet.order_book import fingerprint, plan_id
from pstn_dispatch.fleet.protocol.rules import Instant
from pstn_dispatch.fleet.protocol.sender import Sender
from pstn_dispatch.fleet.requests import OrderAnswer, OrderRequest, PreparedOrder
from pstn_dispatch.fleet.shift.due_times import read_due
from pstn_dispatch.fleet.shift.prospects import Prospects
from pstn_dispatch.fleet.shift.survey import Survey
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.formats.reading import parse_plan
from pstn_dispatch.plan.formats.yaml_writer import plan_to_yaml
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.plan.user_warnings import warnings_to

LONGEST_TEXT = 2**20  # characters
TEXTS_REMEMBERED = 256
NO_SHIFT = "this dispatcher runs a single plan, and takes no orders. Start it with --shift (the node's shift:=true)."


class Intake:
    """`prepare` touches nothing that a run changes, so any thread may call it."""

    def __init__(self, sender: Sender, prospects: Prospects, survey: Survey, wall: Callable[[], float]) -> None:
        self._ledger, self._dispatcher, self._robots = sender.ledger, sender.dispatcher, sender.robots
        self._prospects, self._survey, self._wall = prospects, survey, wall
        self._read = lru_cache(maxsize=TEXTS_REMEMBERED)(self._read_afresh)

    def prepare(self, request: OrderRequest) -> PreparedOrder:
        if not self._ledger.shift:
            return PreparedOrder(request, refusal=NO_SHIFT)
        try:
            require_good_terms(request.name or "unnamed", request.priority)
            due = read_due(request.due, self._wall()) if request.due.strip() else None
            if len(request.text) > LONGEST_TEXT:
                message = f"the order has {len(request.text):,} characters; the limit is {LONGEST_TEXT:,}"
                raise _refusal(message, "Split it into smaller orders")
            return replace(
                self._read(request.text, request.source or "order", due is not None), request=request, due=due
            )
        except InputError as error:
            return PreparedOrder(request, refusal=str(error))

    def submit(self, order: PreparedOrder, now: Instant) -> OrderAnswer:
        if order.plan is None:
            return OrderAnswer(False, order.refusal)
        name, notes = order.request.name or self._unused_name(), list(order.warnings)
        try:
            if (known := self._ledger.orders.fingerprint_of(name)) is None:
                notes += self._admit(order, order.plan, name, now)
            elif known != fingerprint(order.text):
                raise _refusal(f"there is already an order {name!r}, with another plan", "Give this one another name")
            else:
                notes += self._notes_on_a_repeat(order, name)
        except InputError as error:
            return OrderAnswer(False, str(error))
        return OrderAnswer(True, "\n".join(notes), self._survey.order_status(name))

    def _read_afresh(self, text: str, source: str, has_due_time: bool) -> PreparedOrder:
        warnings: list[str] = []
        with warnings_to(warnings.append):
            plan = parse_plan(text, source, self._dispatcher.plan)
        self._dispatcher.prepare(plan, has_due_time=has_due_time)
        return PreparedOrder(OrderRequest(""), plan, text=plan_to_yaml(plan), warnings=tuple(warnings))

    def _admit(self, order: PreparedOrder, plan: Plan, name: str, now: Instant) -> list[str]:
        """Return what the client should know."""
        ledger, request = self._ledger, order.request
        if ledger.stopping or ledger.finished:
            raise _refusal("the shift was aborted, and takes no more orders", "Start a new one")
        if any(f"{name}/{task.name}" in ledger.entries for task in plan.tasks):
            raise _refusal(f"the site has a task whose name begins with '{name}/'", "Give the order another name")
        candidates = _candidates(plan, request)
        robots = [robot for some in candidates.values() for robot in some]
        if objection := self._robots.objection_to(robots):
            raise _refusal(*objection.rsplit(". ", 1))
        # Under simulated time too, an order has the seconds that the system's clock leaves it.
        due = None if order.due is None else now.plan + order.due.timestamp() - self._wall()
        self._robots.call_roll(now)
        self._dispatcher.submit(plan, now.plan, name, candidates, request.priority, due=due)
        for robot in robots:
            self._robots.meet(robot)
        taken, identity = self._dispatcher.orders[name], plan_id(order.text)
        if identity not in ledger.orders.texts:
            ledger.write(records.PlanText(now.plan, identity, order.text))
        chance, choices = self._prospects.first_chance(taken, now), {r: c for r, c in candidates.items() if len(c) > 1}
        ledger.write(
            records.Submitted(now.plan, name, identity, dict(taken.robots), choices, taken.priority, due, chance)
        )
        return [
            f"{robot!r} is withdrawn, so the order waits."
            for robot in taken.robots.values()
            if robot in ledger.withdrawn
        ]

    def _notes_on_a_repeat(self, order: PreparedOrder, name: str) -> list[str]:
        book = self._ledger.orders.open.get(name)
        if book is None or book.submitted is None or order.plan is None:
            return []
        had = {role: list(robots) for role, robots in book.order.candidates.items()}, book.submitted.priority
        same = had == (_candidates(order.plan, order.request), order.request.priority)
        return [] if same else [f"the order {name!r} was accepted before, and keeps its robots, priority and due time."]

    def _unused_name(self) -> str:
        number = self._ledger.history.submissions + 1
        while self._ledger.orders.fingerprint_of(f"order_{number}") is not None:
            number += 1
        return f"order_{number}"


def _candidates(plan: Plan, request: OrderRequest) -> dict[str, list[str]]:
    for role, count in Counter(role.role for role in request.roles).items():
        if count > 1:
            raise _refusal(f"the role {role!r} is given twice", "Give its candidates in one list")
    given = {role.role: role.robots for role in request.roles}
    return {role: list(robots) for role, robots in candidates_for(plan, given).items()}


def _refusal(message: str, mend: str) -> InputError:
    return InputError([Problem(None, None, message, mend)])
