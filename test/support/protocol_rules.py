"""The protocol's rules, judged by what a lossy world's robots really did, not by what the dispatcher believes."""

import random
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import pairwise

from support.lossy_world import Faults, World, random_plan

from pstn_dispatch.fleet.journal.reading import read_journal
from pstn_dispatch.fleet.protocol.messages import Outcome

ROUNDING = 1e-6
TIMEOUT = 4.0
plan_of = cache(random_plan)

# Each is left out of half of the seeds, so that none hides another.
ODDS = {
    "dispatcher_stall": 0.01,
    "clock_step": 0.03,
    "robot_crash": 0.01,
    "overlap": 0.02,
    "reused_boot_id": 0.02,
    "unavailable": 0.02,
    "failure": 0.15,
    "stall": 0.1,
    "pause": 0.05,
    "abort": 0.01,
    "reloads": 1,
}


def bad_network(seed, **more):
    rng = random.Random(seed)
    return Faults(
        loss=rng.uniform(0, 0.5),
        duplication=rng.uniform(0, 0.4),
        delay=rng.choice([0.05, 1.0, 5.0]),
        partition=rng.choice([0, 0.005]),
        dispatcher_crash=rng.uniform(0.02, 0.15),
        **more,
    )


def play(plan, faults, seed, folder):
    world = World(plan, faults, seed, folder, policy=("drea", "early", "srea")[seed % 3])
    assert world.play(), f"seed {seed} hangs"
    return world


def check_seed(seed, folder):
    """Play a random plan through a random choice of every fault, and assert each rule. Returns what was met."""
    rng = random.Random(f"faults {seed}")
    faults = bad_network(seed, reliable=rng.random() < 0.5, **{k: v for k, v in ODDS.items() if rng.random() < 0.5})
    if rng.random() < 0.5:
        faults = replace(faults, dispatcher_crash=0.0)
    timeout = TIMEOUT if faults.stall or rng.random() < 0.5 else None
    world = play(plan_of(seed % 50, retries=rng.randrange(3), timeout=timeout), faults, seed, folder)
    met = +world.counts
    for facts in world.runs:
        journal = read_journal(facts.journal)
        work = [work for work in world.work if work.key.run_id == journal.header.run_id]
        assert_in_order(world.plan, work, seed)
        assert_nothing_twice(world.plan, work, journal, seed)
        assert_nothing_starts_unasked(work, facts, faults, seed)
        assert_judged_by_deeds(world.plan, work, facts, journal, seed)
        if journal.finished:
            met[f"run {journal.finished.outcome}"] += 1
    return met


def assert_in_order(plan, all_work, seed):
    done = {}
    for work in all_work:
        if work.outcome == Outcome.SUCCEEDED:
            done.setdefault(plan.task_named[work.key.task].end, work.end)
    for work in all_work:
        task = plan.task_named[work.key.task]
        waits = [(rule.source, rule.min) for rule in plan.constraints if rule.target == task.start]
        waits += [(first.end, 0) for first, second in pairwise(plan.robots[task.robot]) if second is task]
        waits += [(task.start, 0)] if task.start in plan.task_ending_at else []
        for event, gap in waits:
            assert event in done, f"seed {seed}: {task.name} ran without {event}"
            assert work.start >= done[event] + gap - ROUNDING, f"seed {seed}: {task.name} ran too soon after {event}"
    for process in {work.boot_id for work in all_work}:
        own = [work for work in all_work if work.boot_id == process]
        assert all(first.end <= second.start for first, second in pairwise(own)), f"seed {seed}: {process} overlaps"


def assert_nothing_twice(plan, all_work, journal, seed):
    """Only a robot's new process may repeat a success, and only as a retry."""
    assert set(Counter(work.key for work in all_work).values()) <= {1}, f"seed {seed}: a command ran twice"
    successes = Counter((work.key.task, work.boot_id) for work in all_work if work.outcome == Outcome.SUCCEEDED)
    assert set(successes.values()) <= {1}, f"seed {seed}: a success was repeated"
    pauses = sum(record.action == "pause" for record in journal.records if hasattr(record, "action"))
    for name, tries in Counter(work.key.task for work in all_work).items():
        assert tries <= plan.task_named[name].retries + 1 + pauses, f"seed {seed}: {name} ran too often"


def assert_nothing_starts_unasked(all_work, facts, faults, seed):
    """A command that was in flight as the operator called may still land."""
    for work in all_work:
        for start, end in [*facts.pauses, (facts.aborted_at, float("inf"))]:
            assert not start + faults.delay < work.start < end, f"seed {seed}: {work} after a pause or an abort"


def assert_judged_by_deeds(plan, all_work, facts, journal, seed):
    for task in plan.tasks:
        successes = [work for work in all_work if work.key.task == task.name and work.outcome == Outcome.SUCCEEDED]
        if task.end in journal.times:
            assert successes, f"seed {seed}: {task.name} is booked, and was not done"
            early = successes[0].end - facts.origin - journal.times[task.end]
            assert early <= ROUNDING, f"seed {seed}: {task.name} is booked {early} s early"
        elif successes and journal.finished.outcome != "aborted":
            # It is given up only if its robot restarted, or was still at it well after its time-out.
            attempts = {attempt.number: attempt for attempt in journal.attempts if attempt.task == task.name}
            verdict = attempts[successes[0].key.attempt]
            lost = any(attempt.outcome == "lost" for attempt in attempts.values())
            late = successes[0].end - facts.origin > verdict.start + TIMEOUT
            assert lost or late, f"seed {seed}: {task.name} was done in time, and is {verdict.outcome}"
