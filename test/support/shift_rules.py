"""A shift's rules, judged by what a lossy world's robots really did."""

import math
import random
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import pairwise

from support.lossy_shift import STATIONS, ShiftWorld
from support.protocol_rules import ODDS, ROUNDING, TIMEOUT, assert_nothing_starts_unasked, bad_network

from pstn_dispatch.fleet.journal import records
from pstn_dispatch.fleet.journal.shift_reading import read_shift
from pstn_dispatch.fleet.protocol.messages import Outcome

# A shift lasts longer than a plan, and must get its work done between the faults.
SHIFT_ODDS = {name: odds if name in ("failure", "stall") else odds / 4 for name, odds in ODDS.items()}
SHIFT_ODDS |= {"reloads": 0, "pause": 0, "abort": 0.03}


def play_shift(seed, folder):
    rng = random.Random(f"faults {seed}")
    faults = bad_network(
        seed, reliable=rng.random() < 0.5, **{k: v for k, v in SHIFT_ODDS.items() if rng.random() < 0.5}
    )
    crashes = rng.choice([0, faults.dispatcher_crash / 4])
    faults = replace(faults, dispatcher_crash=crashes, loss=faults.loss / 2, partition=faults.partition / 2)
    timeout = TIMEOUT if faults.stall or rng.random() < 0.5 else None
    policy = ("drea", "early", "lookahead", "early")[seed % 4]
    return ShiftWorld(faults, seed, folder, policy, rng.choice([0, 1]), timeout)


def check_shift(seed, folder):
    """Play a random shift through a random choice of every fault, and assert each rule. Returns what was met."""
    world = play_shift(seed, folder)
    try:
        assert world.play(), f"it hangs: {world.run and [(o.name, o.detail) for o in world.run.overview().orders]}"
        shift = read_shift(world.runs[0].journal)
        orders, lines = list(shift.orders()), list(shift.all_records())
        assert_no_order_is_lost(world, orders)
        assert_nothing_twice(world, lines)
        assert_in_order(world)
        assert_no_station_is_overfull(world)
        assert_the_operator_is_obeyed(world, lines)
        assert_judged_by_deeds(world, orders)
    except AssertionError as error:
        raise AssertionError(f"seed {seed}: {error}") from None
    met = +world.counts + Counter(f"order {order.closed.result}" for order in orders if order.closed)
    met.update(f"action {line.action}" for line in lines if isinstance(line, records.Action | records.Control))
    return met + Counter(splits=shift.header.part - 1)


def assert_no_order_is_lost(world, orders):
    closed = Counter(order.name for order in orders if order.closed)
    assert all(closed[name] == 1 for name in world.accepted), f"accepted {list(world.accepted)}, closed {closed}"
    assert closed.total() == world.run.ledger.history.counts.total(), "the counts are not the journal's"


def assert_nothing_twice(world, lines):
    assert set(Counter(work.key for work in world.work).values()) <= {1}, "a command ran twice"
    actions = Counter((line.action, getattr(line, "target", "")) for line in lines if hasattr(line, "action"))
    excuses = sum(count for (action, _), count in actions.items() if action in ("pause", "reassign"))
    for name, tries in _by(world.work, lambda work: work.key.task).items():
        allowed = world.task_named(name).retries + 1 + actions["retry", name] + excuses
        assert len(tries) <= allowed, f"{name} ran unasked"
        for first, second in pairwise(tries):
            assert first.end <= second.start, f"{name} ran in two places at once: {first}, {second}"
            repeats_a_success = first.outcome == Outcome.SUCCEEDED and first.boot_id == second.boot_id
            assert not repeats_a_success, f"{name} succeeded, and was repeated"


def assert_in_order(world):
    done = dict(world.skipped)
    for work in world.work:
        if work.outcome == Outcome.SUCCEEDED:
            done[work.key.task] = min(work.end, done.get(work.key.task, math.inf))
    for work in world.work:
        order, slash, name = work.key.task.rpartition("/")
        plan, task = world.plans[order], world.task_named(work.key.task)
        waits = [(rule.source, rule.min) for rule in plan.constraints if rule.target == task.start]
        waits += [(first.end, 0) for first, second in pairwise(plan.robots[task.robot]) if second.name == name]
        waits += [(task.start, 0)] if task.start in plan.task_ending_at else []
        for event, gap in waits:
            earlier = order + slash + plan.task_ending_at[event].name
            assert work.start >= done.get(earlier, math.inf) + gap - ROUNDING, f"{work} ran too soon after {earlier}"


def assert_no_station_is_overfull(world):
    """A robot is in a station from a task's start until a success takes it out, or a person does."""
    stays = defaultdict(list)
    for robot, own in _by(world.work, lambda work: work.robot).items():
        for number, work in enumerate(own):
            for station in world.task_named(work.key.task).uses:
                cleared = [time for time in world.cleared[robot, station] if time >= work.start]
                stays[station].append((robot, work.start, min([_leaves_at(world, own[number:], station), *cleared])))
    for station, all_stays in stays.items():
        for _, time, _ in all_stays:
            inside = {robot for robot, start, end in all_stays if start <= time < end}
            assert len(inside) <= STATIONS[station].capacity, f"{inside} are in {station} at {time}"


def assert_the_operator_is_obeyed(world, lines):
    assert_nothing_starts_unasked(world.work, world.runs[0], world.faults, "")
    for time, request in world.asked:
        ruled_out = {"cancel": f"{request.target}/", "skip": request.target, "fail": request.target}.get(request.action)
        for work in world.work if ruled_out else ():
            late = work.key.task.startswith(ruled_out) and work.start > time + world.faults.delay
            assert not late, f"{work} began after {request.action}, at {time}"
    withdrawn, worker = set(), {}
    for line in lines:
        if isinstance(line, records.Action) and line.action in ("withdraw", "restore"):
            withdrawn ^= {line.target}
        elif isinstance(line, records.Started):
            worker[line.task] = line.robot
        elif isinstance(line, records.Sent):
            assert worker[line.task] not in withdrawn, f"{line.task} was sent to a withdrawn robot"


def assert_judged_by_deeds(world, orders):
    succeeded = {work.key.task for work in world.work if work.outcome == Outcome.SUCCEEDED} | set(world.skipped)
    for order in orders:
        is_done = order.closed and order.closed.result in ("on_time", "late")
        for task in order.plan.tasks:
            if is_done or task.end in order.times:
                assert order.prefix + task.name in succeeded, f"{order.prefix}{task.name} is booked, and was not done"


def _leaves_at(world, own, station):
    """At its first success, unless it keeps the station for its role's next task."""
    for work, following in zip(own, [*own[1:], None], strict=True):
        if work.outcome == Outcome.SUCCEEDED:
            order, slash, _ = work.key.task.rpartition("/")
            task = world.task_named(work.key.task)
            pairs = pairwise(world.plans[order].robots[task.robot])
            keepers = [
                order + slash + b.name for a, b in pairs if a is task and station in a.uses and station in b.uses
            ]
            return following.start if following and following.key.task in keepers else work.end
    return math.inf


def _by(all_work, key):
    groups = defaultdict(list)
    for work in all_work:
        groups[key(work)].append(work)
    return groups
