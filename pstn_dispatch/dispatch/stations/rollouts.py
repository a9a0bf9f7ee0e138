"""Plays the open orders to their end, with queues at the stations, on sampled futures."""

from __future__ import annotations

from functools import cache
from heapq import heapify, heappop, heappush
from typing import NamedTuple

import numpy as np

from pstn_dispatch.dispatch.lookahead.layout import Lists
from pstn_dispatch.dispatch.lookahead.scoring import EACH_REQUIREMENT
from pstn_dispatch.solve.graph import NONE
from pstn_dispatch.solve.jit import Flags, Floats, Ints, kernel

NEVER = 1e5  # seconds after the last event, for one that cannot get its station


class Floor(NamedTuple):
    """The events of many orders as one graph. An edge says that its head is `gap` or more after its tail."""

    out: Lists  # by event: its edges
    head: Ints
    gap: Floats
    task: Ints  # by edge: the task whose duration is its gap, or NONE
    takes: Lists  # by event: stations
    frees: Lists
    urgency: Floats  # by event: the least is served first
    order: Ints  # by event
    check_tail: Ints  # the requirements that can break
    check_head: Ints
    check_gap: Floats
    weight: Floats  # by order: what being on time is worth
    haste: float  # the price of an order's taking a second longer
    softness: float


class Outset(NamedTuple):
    """Where the floor stands."""

    now: float
    is_open: Flags  # by event
    time: Floats  # by event: when it happened; for the end of a task underway, when its duration counts from
    underway: Ints  # by event: the task underway that ends at it, or NONE
    waiting_since: Floats  # by event; infinity unless it is queueing
    room: Ints  # by station
    by_arrival: bool  # equally urgent events are served in order of arrival


class _Line(NamedTuple):
    """The stations' queues in one future."""

    queues: Ints  # a row of events for each station; those that have been served are dropped when they are met
    queued: Ints
    room: Ints
    reserved: Ints  # by station: places that are kept for the event that has the next turn
    take_start: Ints
    takes: Ints
    urgency: Floats
    arrived: Floats
    is_open: Flags


@cache
def compile_rollouts() -> None:
    """Play a floor of one event, so that nothing compiles in mid-shift."""
    one, none, zero = np.zeros(1, dtype=np.int64), np.zeros(0, dtype=np.int64), np.zeros(1)
    empty, station = Lists(np.zeros(2, dtype=np.int64), none), Lists(np.arange(2), one)
    floor = Floor(empty, none, zero, none, station, empty, zero, one, none, none, zero[:0], zero, 0.0, 1.0)
    play(floor, Outset(0.0, one > 0, zero, one, zero, one, True), np.zeros((1, 1)), NONE, np.zeros((0, 0)))


@kernel
def play(floor: Floor, outset: Outset, durations: Floats, first: int, waited_until: Floats) -> Floats:
    """Each future's worth, if the event `first`, unless it is NONE, has the next turn at its stations.

    `durations` has a row for each future. So has `waited_until`, unless it is empty: it gets the
    time of each event that had to queue.
    """
    events = len(floor.order)
    least, lacking = np.where(outset.is_open, outset.now, outset.time), np.zeros(events, dtype=np.int64)
    for event in range(events):
        for edge in floor.out.items[floor.out.start[event] : floor.out.start[event + 1]]:
            head = floor.head[edge]
            if outset.is_open[head] and outset.waiting_since[head] == np.inf:
                if outset.is_open[event]:
                    lacking[head] += 1
                elif floor.task[edge] == NONE:
                    least[head] = max(least[head], outset.time[event] + floor.gap[edge])
    free = np.flatnonzero(outset.is_open & (lacking == 0))
    queues = np.empty((len(outset.room), len(floor.takes.items)), dtype=np.int64)
    worth = np.empty(len(durations))
    for future in range(len(durations)):
        times, arrived = least.copy(), outset.waiting_since.copy()
        for end in free:
            if outset.underway[end] != NONE:
                times[end] = max(outset.now, outset.time[end] + durations[future, outset.underway[end]])
        _play_one(floor, outset, durations[future], first, free, lacking.copy(), queues, times, arrived)
        worth[future] = _worth(floor, times)
        for event in range(events if len(waited_until) else 0):
            waited_until[future, event] = times[event] if times[event] > arrived[event] else outset.now
    return worth


@kernel
def _play_one(
    floor: Floor,
    outset: Outset,
    durations: Floats,
    first: int,
    free: Ints,
    lacking: Ints,
    queues: Ints,
    times: Floats,
    arrived: Floats,
) -> None:
    (take_start, takes), (free_start, frees), (out_start, edges) = floor.takes, floor.frees, floor.out
    heads, gaps, tasks, urgency, by_arrival = floor.head, floor.gap, floor.task, floor.urgency, outset.by_arrival
    room, queued, reserved = outset.room.copy(), np.zeros_like(outset.room), np.zeros_like(outset.room)
    for slot in range(take_start[first], take_start[first + 1]) if first != NONE else range(0):
        reserved[takes[slot]] = 1
    is_open, now = outset.is_open.copy(), outset.now
    due, stations = np.empty(len(times), dtype=np.int64), np.empty(len(takes) * 2 + len(frees) + 1, dtype=np.int64)
    due_count = station_count = 0  # both are stacks: events whose time has come, and stations to look at
    line = _Line(queues, queued, room, reserved, take_start, takes, urgency, arrived, is_open)
    later = [(times[event], event) for event in free]
    later.append((np.inf, 0))
    heapify(later)
    while due_count or station_count or len(later) > 1:
        if due_count or not station_count or later[0][0] <= now:
            if due_count:
                due_count -= 1
                event = due[due_count]
            else:
                now, event = heappop(later)
            if take_start[event] < take_start[event + 1]:
                arrived[event] = min(arrived[event], now)
                for slot in range(take_start[event], take_start[event + 1]):
                    station = stations[station_count] = takes[slot]
                    queues[station, queued[station]] = event
                    queued[station] += 1
                    station_count += 1
                continue
        else:
            station, event = stations[station_count - 1], NONE
            if room[station] > 0 and queued[station]:
                event = _next_in_queue(line, station, first, by_arrival)
            if event == NONE:
                station_count -= 1
                continue
        times[event], is_open[event] = now, False
        for slot in range(free_start[event], free_start[event + 1]):
            room[frees[slot]] += 1
            stations[station_count] = frees[slot]
            station_count += 1
        for slot in range(out_start[event], out_start[event + 1]):
            edge = edges[slot]
            head = heads[edge]
            if lacking[head]:
                times[head] = max(times[head], now + (gaps[edge] if tasks[edge] == NONE else durations[tasks[edge]]))
                lacking[head] -= 1
                if not lacking[head] and times[head] > now:
                    heappush(later, (times[head], head))
                elif not lacking[head]:
                    due[due_count] = head
                    due_count += 1
    times[is_open] = now + NEVER


@kernel
def _next_in_queue(line: _Line, station: int, first: int, by_arrival: bool) -> int:
    """Take the most urgent event that fits all its stations, and their places; or return NONE."""
    queues, queued, room, reserved, take_start, takes, urgency, arrived, is_open = line
    best = NONE
    for position in range(queued[station] - 1, -1, -1):
        event = queues[station, position]
        if not is_open[event]:
            queued[station] -= 1
            queues[station, position] = queues[station, queued[station]]
            continue
        fits = best == NONE or urgency[event] <= urgency[best]
        if fits and by_arrival and best != NONE and urgency[event] == urgency[best]:
            fits = arrived[event] <= arrived[best]
        for slot in range(take_start[event], take_start[event + 1]):
            fits = fits and room[takes[slot]] > (0 if event == first else reserved[takes[slot]])
        best = event if fits else best
    for slot in range(take_start[best], take_start[best + 1]) if best != NONE else range(0):
        room[takes[slot]] -= 1
        reserved[takes[slot]] *= best != first
    return best


@kernel
def _worth(floor: Floor, times: Floats) -> float:
    """As in lookahead's scoring, for each order, less the price of when the orders finish."""
    missed, finish, worth = np.zeros(len(floor.weight)), np.full(len(floor.weight), -np.inf), 0.0
    for check in range(len(floor.check_gap)):
        miss = max(0.0, times[floor.check_tail[check]] + floor.check_gap[check] - times[floor.check_head[check]])
        order = floor.order[floor.check_tail[check]]
        missed[order] += miss
        worth += floor.weight[order] * float(EACH_REQUIREMENT) / (1 + miss / floor.softness) ** 2
    for event in range(len(times)):
        finish[floor.order[event]] = max(finish[floor.order[event]], times[event])
    for order in range(len(missed)):
        worth += floor.weight[order] / (1 + missed[order] / floor.softness) ** 2 - floor.haste * finish[order]
    return worth
