"""A Dispatcher's state as JSON data, for a run that goes on without replaying all of its past."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from pstn_dispatch.dispatch import interventions
from pstn_dispatch.dispatch.dispatcher import Dispatcher
from pstn_dispatch.dispatch.order import Order
from pstn_dispatch.dispatch.progress import Progress
from pstn_dispatch.dispatch.stations.occupancy import Stay
from pstn_dispatch.plan.formats.reading import parse_plan
from pstn_dispatch.plan.formats.yaml_writer import duration_to_yaml
from pstn_dispatch.plan.model import Plan, Station
from pstn_dispatch.plan.user_warnings import no_warnings


def saved_state(dispatcher: Dispatcher) -> dict[str, Any]:
    """All but the orders' plans and terms, which robots are absent, and their reports of progress."""
    workload, progress = dispatcher.workload, dispatcher.progress()
    return {
        "now": progress.now,
        "times": progress.times,
        "underway": progress.underway,
        "abandoned": progress.abandoned,
        "orders": {order.name: _saved_order(order) for order in workload.roster.line},
        "withdrawn": sorted(workload.roster.withdrawn),
        "capacities": dict(workload.occupancy.capacity),
        "stays": [
            [station, robot, order and order.name, task and task.name, kept]
            for station, stays in workload.occupancy.stays.items()
            for robot, (order, task, kept) in stays.items()
        ],
        "routes": [
            [route.name, duration_to_yaml(route.planned, "s"), [round(seconds, 3) for seconds in route.samples]]
            for route in workload.routes
        ],
    }


def restore_state(dispatcher: Dispatcher, saved: dict[str, Any], submit: Callable[[str], object]) -> None:
    """`dispatcher` is new, and `submit(name)` must give it that order as it was first given."""
    workload, occupancy = dispatcher.workload, dispatcher.workload.occupancy
    _restore_routes(dispatcher, saved["routes"])
    occupancy.declare(Plan("", (), stations={name: Station(name, n) for name, n in saved["capacities"].items()}))
    for name in saved["orders"]:
        if name:
            submit(name)
        dispatcher.orders[name].begun = True  # for now, so that no priority changes the line
    dispatcher.advance(saved["now"])
    workload.restore(Progress(saved["now"], saved["times"], saved["underway"], tuple(saved["abandoned"])))
    for name, state in saved["orders"].items():
        order = dispatcher.orders[name]
        order.robots, order.engaged, order.last_news = state["robots"], set(state["engaged"]), state["last_news"]
        order.begun, order.cancelled = state["begun"], state["cancelled"]
        for task in state["stalled"]:
            interventions.stall(dispatcher, order.prefix + order.plan.task_named[task].end)
    for station, stays in occupancy.stays.items():
        workload.free(station, list(stays))
    for station, robot, name, task, kept in saved["stays"]:
        owner = None if name is None else dispatcher.orders[name]
        occupancy.put(station, robot, Stay(owner, owner.plan.task_named[task] if owner and task else None, kept))
    for robot in saved["withdrawn"]:
        interventions.set_withdrawn(dispatcher, robot, True)
    workload.roster.note_trouble()
    workload.settle()


@contextmanager
def without_preparation(dispatcher: Dispatcher) -> Iterator[None]:
    """Orders that are submitted within it go by `early`, which has no slow work. For those that are only replayed."""
    settings, dispatcher.settings = dispatcher.settings, replace(dispatcher.settings, policy="early")
    try:
        yield
    finally:
        dispatcher.settings = settings


def _saved_order(order: Order) -> dict[str, Any]:
    return {
        "robots": dict(order.robots),
        "engaged": sorted(order.engaged),
        "stalled": sorted(order.stalled),
        "begun": order.begun,
        "cancelled": order.cancelled,
        "last_news": order.last_news,
    }


def _restore_routes(dispatcher: Dispatcher, routes: list[Any]) -> None:
    if not routes:
        return
    lines = "".join(f"  route_{number}: {planned}\n" for number, (_, planned, _) in enumerate(routes))
    with no_warnings():
        durations = parse_plan(f"version: 1\ntime_unit: s\ndurations:\n{lines}").durations
    for number, (name, _, samples) in enumerate(routes):
        dispatcher.workload.routes.add(name, durations[f"route_{number}"], map(float, samples))
