from itertools import product

import numpy as np
import pytest
from support.random_plans import broken, consistent_plans, pick_station

from pstn_dispatch import Between, Constraint, Dispatcher, Plan, Task, is_dynamically_controllable, srea
from pstn_dispatch.dispatch.execution import execute


def controllable_by_reductions(plan):
    """Morris and Muscettola's rules (2005), applied until nothing changes or a negative cycle shows."""
    index = {event: number for number, event in enumerate(plan.events)}
    links = [(index[task.start], index[task.end], *task.duration.support) for task in plan.tasks]
    plain = np.full((len(index), len(index)), np.inf)
    np.fill_diagonal(plain, 0)
    plain[:, 0] = 0
    for first, second, low, high in links + [
        (index[c.source], index[c.target], c.min, c.max) for c in plan.requirements
    ]:
        plain[first, second], plain[second, first] = min(plain[first, second], high), min(plain[second, first], -low)
    waits = np.full((len(links), len(index)), np.inf)  # upper-case edges into each link's start
    for link, (_, end, _, high) in enumerate(links):
        waits[link, end] = -high
    while True:
        before = plain.copy(), waits.copy()
        plain = np.min(plain[:, :, None] + plain[None], axis=1)
        waits = np.min(plain[None] + waits[:, None, :], axis=2)
        all_max = plain.copy()
        for link, (start, end, low, _) in enumerate(links):
            plain[start] = np.minimum(plain[start], np.where(plain[end] < 0, low + plain[end], np.inf))
            crossing = (waits[:, end] < 0) & (np.arange(len(links)) != link)
            waits[crossing, start] = np.minimum(waits[crossing, start], low + waits[crossing, end])
            plain[:, start] = np.minimum(plain[:, start], np.maximum(waits[link], -low))
            all_max[:, start] = np.minimum(all_max[:, start], waits[link])
        for via in range(len(index)):
            all_max = np.minimum(all_max, all_max[:, [via]] + all_max[[via], :])
        if all_max.diagonal().min() < 0:
            return False
        if np.array_equal(before[0], plain) and np.array_equal(before[1], waits):
            return True


def test_the_check_agrees_with_the_reduction_rules():
    plans = list(consistent_plans(400, seed=11, bounded=True))
    verdicts = [is_dynamically_controllable(plan) for plan in plans]
    assert verdicts == [controllable_by_reductions(plan) for plan in plans]
    assert 80 < sum(verdicts) < 320


@pytest.mark.parametrize("policy", ["dc", "lookahead"])
def test_a_controllable_plan_never_fails_even_at_the_extremes(policy):
    rng = np.random.default_rng(12)
    for plan in filter(is_dynamically_controllable, consistent_plans(200 if policy == "dc" else 20, 12, bounded=True)):
        ranges = [task.duration.support for task in plan.tasks]
        for durations in [*product(*ranges), *([rng.uniform(*span) for span in ranges] for _ in range(5))]:
            dispatcher = Dispatcher(plan, policy)
            assert execute(dispatcher, np.array(durations))
            assert not broken(plan, dispatcher.times)


@pytest.mark.parametrize(("drive", "expected"), [(2, 2), (9, 7)])
def test_a_wait_ends_at_the_arrival_or_at_its_time(drive, expected):
    close_to_arrival = Constraint("close", "door", "drive.end", -1, 3)
    plan = Plan("wait", (Task("drive", "r", Between(1, 10), "origin"),), (close_to_arrival,), ("door",))
    assert srea(plan) is None  # no fixed time would do
    dispatcher = Dispatcher(plan, "dc")
    assert execute(dispatcher, np.array([drive]))
    assert dispatcher.times["door"] == expected


def test_unbounded_durations_have_no_verdict():
    with pytest.raises(ValueError, match="bounded"):
        is_dynamically_controllable(pick_station())
