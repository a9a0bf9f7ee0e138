"""Joins the open orders into the one graph that rollouts play."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pstn_dispatch.dispatch.drives import moments_of
from pstn_dispatch.dispatch.forecasts import strategy_like_policy
from pstn_dispatch.dispatch.lookahead.foresight import SOFTNESS
from pstn_dispatch.dispatch.lookahead.layout import NEVER_BROKEN, Lists
from pstn_dispatch.dispatch.lookahead.preparation import groundwork
from pstn_dispatch.dispatch.lookahead.strategy import WAITS
from pstn_dispatch.dispatch.order import Order
from pstn_dispatch.dispatch.part import Part
from pstn_dispatch.dispatch.roster import Roster
from pstn_dispatch.dispatch.stations.rollouts import Floor
from pstn_dispatch.dispatch.stations.steps import steps_of
from pstn_dispatch.solve.graph import NONE, group_by
from pstn_dispatch.solve.jit import Floats, Ints

NO_DUE_TIME = 1e5  # seconds after its submission at which an order with no deadline is taken to be due
PRIORITY_STEP = 1e7  # of urgency, which is in seconds
OWN_WORK = 0.0  # the share of a task's own duration that counts as work left; short tasks should go first


class Piece(NamedTuple):
    """One part's share of a Floor, in its own numbering."""

    edges: Ints  # rows of tail, head and task
    gap: Floats
    takes: Ints  # rows of event and station
    frees: Ints
    work_left: Floats  # by event: seconds from it to the part's end, with no queues
    checks: Ints  # requirement edges


def piece_of(order: Order, part: Part, station_numbers: Mapping[str, int]) -> Piece:
    """The policy's waits become edges. A wait that news may cut short is taken at its full length."""
    timeline, ground, strategy = part.network.timeline, groundwork(part.plan), strategy_like_policy(part)
    layout, events = ground.layout, len(timeline.task_ending)
    lower = ~layout.bound_is_upper
    waits, slots = np.nonzero(strategy.after[:, :WAITS] != NONE)
    tail = np.concatenate([layout.bounds.items[lower], strategy.after[waits, slots], timeline.start])
    head = np.concatenate([np.repeat(np.arange(events), np.diff(layout.bounds.start))[lower], waits, timeline.end])
    means = np.array([moments_of(task.duration).mean for task in part.plan.tasks])
    gap = np.concatenate([layout.bound_gap[lower], strategy.gap[waits, slots], means], dtype=float)
    task = np.concatenate([np.full(len(gap) - len(means), NONE), np.arange(len(means))])
    work_left = np.zeros(events)
    for edge in np.argsort(-tail, kind="stable").tolist():
        work_left[tail[edge]] = max(work_left[tail[edge]], work_left[head[edge]] + gap[edge])
    work_left[timeline.start] -= (1 - OWN_WORK) * means
    steps, index, takes, frees = steps_of(order.timing), part.network.index, [], []
    for one in part.plan.tasks:
        takes += [(index[one.start], station_numbers[name]) for name in steps.takes[one.name]]
        frees += [(index[one.end], station_numbers[name]) for name in one.uses if name not in steps.keeps[one.name]]
    checks = np.flatnonzero(ground.checks.gap > NEVER_BROKEN)
    return Piece(np.column_stack([tail, head, task]), gap, _pairs(takes), _pairs(frees), work_left, checks)


def join(pieces: Sequence[tuple[Order, Part, Piece]], roster: Roster, by_slack: bool) -> tuple[Floor, dict[Part, int]]:
    """Return the floor, and the number on it of each part's first event.

    Urgency is by priority, and with `by_slack` then by the time that a task can spare.
    """
    sizes = [len(part.network.events) for _, part, _ in pieces]
    first = dict(zip((part for _, part, _ in pieces), np.cumsum([0, *sizes]).tolist(), strict=False))
    orders = {order: number for number, order in enumerate(dict.fromkeys(order for order, _, _ in pieces))}
    edges, urgency, checks, check_gaps, tasks = [], [], [], [], 0
    for order, part, piece in pieces:
        edges.append(piece.edges + np.array([first[part], first[part], 0]))
        edges[-1][piece.edges[:, 2] != NONE, 2] += tasks
        tasks += len(part.plan.tasks)
        due = order.submitted + NO_DUE_TIME if order.due is None else order.due
        urgency.append(by_slack * (due - piece.work_left) - PRIORITY_STEP * order.priority)
        timeline = part.network.timeline
        checks.append(np.array([timeline.graph.tail[piece.checks], timeline.graph.head[piece.checks]]) + first[part])
        check_gaps.append(timeline.gap[piece.checks])
    handovers = _handovers(list(orders), roster, first)
    tail, head, task = np.concatenate([*edges, handovers]).T.copy()
    events, grounds = sum(sizes), [groundwork(part.plan) for _, part, _ in pieces]
    takes = _lists([piece.takes + np.array([first[part], 0]) for _, part, piece in pieces], events)
    frees = _lists([piece.frees + np.array([first[part], 0]) for _, part, piece in pieces], events)
    check_tail, check_head = np.concatenate(checks, axis=1)
    floor = Floor(
        Lists(*group_by(tail, events)),
        head,
        np.concatenate([*(piece.gap for _, _, piece in pieces), np.zeros(len(handovers))]),
        task,
        takes,
        frees,
        np.concatenate(urgency),
        np.repeat([orders[order] for order, _, _ in pieces], sizes),
        check_tail,
        check_head,
        np.concatenate(check_gaps),
        np.array([order.weight for order in orders]),
        len(grounds) / sum(1 / ground.haste_to_finish for ground in grounds),
        SOFTNESS * sum(ground.scale for ground in grounds) / len(grounds),
    )
    return floor, first


def _handovers(orders: Sequence[Order], roster: Roster, first: Mapping[Part, int]) -> Ints:
    """An edge from each robot's last end in one order to its first start in the next."""
    edges = []
    for order in orders:
        for role, robot in order.robots.items():
            ahead, task = roster.ahead_of(order, role), order.next_task(role)
            if ahead and task and (earlier_role := ahead.role_of(robot)):
                end, start = ahead.events[ahead.plan.robots[earlier_role][-1].end], order.events[task.start]
                edges.append((first[end.part] + end.number, first[start.part] + start.number, NONE))
    return np.array(edges, dtype=np.int64).reshape(-1, 3)


def _pairs(pairs: list[tuple[int, int]]) -> Ints:
    return np.array(pairs, dtype=np.int64).reshape(-1, 2)


def _lists(pairs: list[Ints], events: int) -> Lists:
    event, station = np.concatenate(pairs).T
    start, positions = group_by(event, events)
    return Lists(start, station[positions])
