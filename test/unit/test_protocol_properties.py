"""Seeded runs of the whole protocol through loss, duplication, delay, reordering and crashes."""

import random
from collections import Counter
from functools import cache
from itertools import pairwise

import pytest
from support.lossy_world import Faults, World, random_plan

from pstn_dispatch.fleet.journal.reading import read_journal
from pstn_dispatch.fleet.protocol.messages import Outcome

BATCH = 200
plan_of = cache(random_plan)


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
    world = World(plan, faults, seed, folder / f"{seed}.jsonl", policy=("drea", "early", "srea")[seed % 3])
    assert world.play(), f"seed {seed} hangs"
    return world, read_journal(world.journal)


def assert_in_order(world, seed):
    """Judged by what the robots really did, not by what the dispatcher believes."""
    plan = world.plan
    done = {}
    for work in world.work:
        if work.outcome == Outcome.SUCCEEDED:
            done.setdefault(plan.task_named[work.key.task].end, work.end)
    for work in world.work:
        task = plan.task_named[work.key.task]
        waits = [(rule.source, rule.min) for rule in plan.constraints if rule.target == task.start]
        waits += [(first.end, 0) for first, second in pairwise(plan.robots[task.robot]) if second is task]
        waits += [(task.start, 0)] if task.start in plan.task_ending_at else []
        for event, gap in waits:
            assert event in done, f"seed {seed}: {task.name} ran without {event}"
            assert work.start >= done[event] + gap - 1e-6, f"seed {seed}: {task.name} ran too soon after {event}"
    for robot in plan.robots:
        own = [work for work in world.work if plan.task_named[work.key.task].robot == robot]
        assert all(first.end <= second.start for first, second in pairwise(own)), f"seed {seed}: {robot} overlaps"


@pytest.mark.parametrize("first_seed", range(0, 1000, BATCH))
def test_every_task_runs_exactly_once_and_counts_when_it_ended(first_seed, tmp_path):
    faults_met = Counter()
    for seed in range(first_seed, first_seed + BATCH):
        plan, faults = plan_of(seed % 50), bad_network(seed)
        world, journal = play(plan, faults, seed, tmp_path)
        assert sorted(work.key.task for work in world.work) == sorted(plan.task_named), f"seed {seed}"
        assert_in_order(world, seed)
        assert set(journal.times) == set(plan.events), f"seed {seed}"
        for work in world.work:
            # Only the delay of the copy that got through is added, however long the ones before were lost.
            error = world.origin + journal.times[plan.task_named[work.key.task].end] - work.end
            assert -1e-6 <= error <= faults.delay + 1e-6, f"seed {seed}"
        faults_met += world.counts
    assert all(faults_met[fault] > 10 for fault in ("loss", "duplication", "partition", "dispatcher_crash"))


def test_failures_stalls_and_time_outs_never_repeat_a_success(tmp_path):
    outcomes = Counter()
    for seed in range(1000, 1000 + BATCH):
        plan = plan_of(seed % 50, retries=seed % 3, timeout=4.0)
        world, journal = play(plan, bad_network(seed, failure=0.15, stall=0.1), seed, tmp_path)
        assert_in_order(world, seed)
        for name, task in plan.task_named.items():
            tries = [work for work in world.work if work.key.task == name]
            assert all(a.key.attempt < b.key.attempt for a, b in pairwise(tries)), f"seed {seed}"
            assert all(work.outcome != Outcome.SUCCEEDED for work in tries[:-1]), f"seed {seed}"
            assert len(tries) <= task.retries + 1, f"seed {seed}"
            assert task.end not in journal.times or tries[-1].outcome == Outcome.SUCCEEDED, f"seed {seed}"
        outcomes.update([f"run {journal.finished.outcome}", *(attempt.outcome for attempt in journal.attempts)])
    assert all(outcomes[outcome] > 10 for outcome in ("run succeeded", "run failed", "failed", "timed_out"))


def test_a_robot_that_restarts_is_never_given_the_same_command_again(tmp_path):
    lost = 0
    for seed in range(2000, 2000 + BATCH):
        plan = plan_of(seed % 50, retries=seed % 3)
        world, journal = play(plan, bad_network(seed, robot_crash=0.02), seed, tmp_path)
        assert max(Counter(work.key for work in world.work).values(), default=1) == 1, f"seed {seed}"
        assert_in_order(world, seed)
        lost += sum(attempt.outcome == "lost" for attempt in journal.attempts)
    assert lost > 10
