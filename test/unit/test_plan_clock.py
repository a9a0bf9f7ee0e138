"""A run's time across restarts of its dispatcher."""

import json
from pathlib import Path

import pytest

from pstn_dispatch import InputError
from pstn_dispatch.fleet.journal.reading import parse_journal
from pstn_dispatch.fleet.journal.records import REAL_TIME, SIM_ROBOTS, SIM_TIME
from pstn_dispatch.fleet.plan_clock import Clocks, PlanClock, require_same_clock

HEADER = (Path(__file__).parents[1] / "data" / "journal_version_1.jsonl").read_text().splitlines()[0]
KINDS = {REAL_TIME, SIM_TIME, SIM_ROBOTS}
SECOND, TODAY = 10**9, 1_900_000_000 * 10**9


@pytest.mark.parametrize(
    ("steady_id", "steady", "system", "elapsed"),
    [("boot", 70, 3620, 20), ("boot", 70, -3580, 20), ("rebooted", 3, 20, 20), ("rebooted", 3, -3580, 5)],
)
def test_time_without_a_dispatcher_is_measured_by_the_best_clock(steady_id, steady, system, elapsed):
    origin = PlanClock(Clocks(lambda: 50.0, lambda: TODAY, steady_id="boot")).start()
    later = Clocks(lambda: steady, lambda: TODAY + system * SECOND, steady_id=steady_id)
    assert PlanClock(later, origin, elapsed=5.0).now().plan == elapsed


@pytest.mark.parametrize(
    ("origin", "allowed"),
    [
        *(({"ros_time": SECOND, "clock": kind}, {kind}) for kind in sorted(KINDS)),
        ({"ros_time": SECOND}, {SIM_TIME, SIM_ROBOTS}),
        ({"ros_time": TODAY}, {REAL_TIME}),
    ],
)
def test_a_run_goes_on_only_by_the_clock_that_it_began_with(origin, allowed):
    journal = parse_journal(f"{HEADER}\n{json.dumps({'type': 'origin', 'time': 0, **origin})}\n".encode(), "run")
    for kind in allowed:
        require_same_clock(journal, kind)
    for kind in KINDS - allowed:
        with pytest.raises(InputError, match="run:2: this journal's run began"):
            require_same_clock(journal, kind)
