"""A station's use and queue, against counting second by second."""

import numpy as np
import pytest

from pstn_dispatch import Constraint, Fixed, Plan, Station, Task
from pstn_dispatch.evaluate.station_use import Visit, station_use, visits_in


@pytest.mark.parametrize("capacity", [1, 2, 3])
def test_use_and_queue_match_a_count_at_each_second(capacity):
    rng, free_at, visits = np.random.default_rng(capacity), [0] * capacity, []
    for ready in sorted(rng.integers(0, 200, 40).tolist()):
        place = int(np.argmin(free_at))
        start = max(ready, free_at[place]) + int(rng.integers(3))  # a policy may hold a robot at a free station
        free_at[place] = start + int(rng.integers(8 * capacity))
        visits.append(Visit("lift", ready, start, free_at[place]))
    span = max(free_at) + 10
    inside = [sum(visit.start <= second < visit.end for visit in visits) for second in range(span)]
    queued = np.array([[v.ready <= s < v.start and inside[s] == capacity for s in range(span)] for v in visits])
    found = station_use("lift", capacity, visits, span)
    assert found.use == pytest.approx(np.mean(inside) / capacity)
    assert (found.mean_wait, found.longest_wait) == pytest.approx((queued.sum(1).mean(), queued.sum(1).max()))
    assert (found.mean_queue, found.longest_queue) == pytest.approx((queued.sum(0).mean(), queued.sum(0).max()))
    assert found.longest_queue > 1


def test_a_station_that_is_kept_is_one_visit_and_a_wait_for_a_partner_is_no_queueing():
    tasks = (
        Task("enter", "a", Fixed(1), uses=("lift",)),
        Task("leave", "a", Fixed(1), uses=("lift",)),
        Task("open", "b", Fixed(1)),
    )
    plan = Plan("p", tasks, (Constraint("c", "open.end", "enter.start", min=2),), stations={"lift": Station("lift")})
    times = dict(zip(plan.events, (0, 5, 6, 8, 9, 0, 1), strict=True))
    assert list(visits_in(plan, times)) == [Visit("lift", 3, 5, 9)]
