"""Seeded runs of the whole protocol through loss, duplication, delay, reordering and crashes."""

from collections import Counter
from itertools import pairwise

import pytest
from support.protocol_rules import ODDS, assert_in_order, bad_network, check_seed, plan_of, play
from support.shift_rules import check_shift

from pstn_dispatch.fleet.journal.reading import read_journal
from pstn_dispatch.fleet.protocol.messages import Outcome
from pstn_dispatch.fleet.requests import ACTIONS

BATCH = 200


def play_once(plan, faults, seed, folder):
    world = play(plan, faults, seed, folder)
    assert_in_order(plan, world.work, seed)
    return world, read_journal(world.runs[0].journal)


@pytest.mark.parametrize("first_seed", range(0, 400, BATCH))
def test_every_rule_holds_under_any_mix_of_faults(first_seed, tmp_path):
    """benchmarks/protocol_runs.py plays 10,000 of these."""
    met = sum((check_seed(seed, tmp_path) for seed in range(first_seed, first_seed + BATCH)), Counter())
    assert [name for name in (*ODDS, "run succeeded", "run failed", "run aborted") if met[name] < 10] == []


@pytest.mark.parametrize("seed", [5217, 5966, 6866])
def test_a_stray_heartbeat_from_before_a_restart_dates_no_arrival(seed, tmp_path):
    assert check_seed(seed, tmp_path)["reused_boot_id"]


def test_every_rule_holds_in_shifts_with_stations_and_an_operator(tmp_path):
    """benchmarks/protocol_runs.py --shifts plays more of these."""
    met = sum((check_shift(seed, tmp_path) for seed in range(60)), Counter())
    outcomes = [f"order {result}" for result in ("on_time", "late", "failed", "cancelled")]
    expected = [
        *(f"action {action}" for action in ACTIONS if action != "abort"),
        *outcomes,
        "splits",
        "dispatcher_crash",
    ]
    assert [name for name in expected if met[name] < 5] == []


@pytest.mark.parametrize("first_seed", range(0, 600, BATCH))
def test_every_task_runs_exactly_once_and_counts_when_it_ended(first_seed, tmp_path):
    faults_met = Counter()
    for seed in range(first_seed, first_seed + BATCH):
        plan, faults = plan_of(seed % 50), bad_network(seed)
        world, journal = play_once(plan, faults, seed, tmp_path)
        assert sorted(work.key.task for work in world.work) == sorted(plan.task_named), f"seed {seed}"
        assert set(journal.times) == set(plan.events), f"seed {seed}"
        for work in world.work:
            # Only the delay of the copy that got through is added, however long the ones before were lost.
            error = world.runs[0].origin + journal.times[plan.task_named[work.key.task].end] - work.end
            assert -1e-6 <= error <= faults.delay + 1e-6, f"seed {seed}"
        faults_met += world.counts
    assert all(faults_met[fault] > 10 for fault in ("loss", "duplication", "partition", "dispatcher_crash"))


def test_failures_stalls_and_time_outs_never_repeat_a_success(tmp_path):
    outcomes = Counter()
    for seed in range(1000, 1000 + BATCH):
        plan = plan_of(seed % 50, retries=seed % 3, timeout=4.0)
        world, journal = play_once(plan, bad_network(seed, failure=0.15, stall=0.1), seed, tmp_path)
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
        world, journal = play_once(plan, bad_network(seed, robot_crash=0.02), seed, tmp_path)
        assert max(Counter(work.key for work in world.work).values(), default=1) == 1, f"seed {seed}"
        lost += sum(attempt.outcome == "lost" for attempt in journal.attempts)
    assert lost > 10
