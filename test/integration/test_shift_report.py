"""`pstn-dispatch report` on the journals of shifts that a real dispatcher ran. Every task is planned to take 5 s."""

import json
from collections import Counter
from pathlib import Path

import pytest
from support.shift_bench import RIDE, SITE, TRIP, ShiftBench, order_text
from support.shift_rules import play_shift

from pstn_dispatch.cli.main import main
from pstn_dispatch.fleet.journal.reading import read_journal
from pstn_dispatch.fleet.overview import Role
from pstn_dispatch.fleet.protocol.rules import Rules
from pstn_dispatch.fleet.requests import OrderRequest
from pstn_dispatch.pages.shift.page import shift_page
from pstn_dispatch.pages.shift.review import Review
from pstn_dispatch.pages.shift.summary import shift_document
from pstn_dispatch.pages.watch import WatchServer

JOURNAL = "shift.jsonl"
HURRY = order_text("go", "back", more="name: hurry\ndeadline: 13\n")
MEETING = """
name: meeting
robots:
  far: {tasks: [{name: prepare, duration: leg}, {name: bring, duration: leg}]}
  near: {tasks: [{name: come, duration: {uniform: {min: 8, max: 12}}}]}
constraints: [{name: meet, from: bring.end, to: come.end, min: -1.5, max: 1.5}]
"""


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def bench():
    return ShiftBench(JOURNAL, split_after=1500)


@pytest.fixture
def report(capsys):
    def run(*arguments, status=0):
        assert main(["report", JOURNAL, "--json", *arguments]) == status
        return json.loads(capsys.readouterr().out)

    return run


def page():
    return " ".join(Path("shift.html").read_text(encoding="utf-8").split())


def causes(document):
    return {one["order"]: (one["cause"], one["subject"], one["robot"], one["lost"]) for one in document["missed"]}


def named(rows):
    return {row["name"]: row for row in rows}


def trips(bench, names, seconds=5.0):
    bench.seconds = seconds
    for name in names:
        bench.submit(name, HURRY)
        bench.wait(2 * seconds)


def test_orders_are_counted_over_all_the_files_and_by_when_they_ended(bench, report):
    trips(bench, "abcd")
    trips(bench, "efghij", seconds=8)
    bench.submit("dropped")
    bench.control("cancel", "dropped", reason="<b>no</b> need")
    bench.wait(1)
    bench.submit("open")
    found = report()
    assert read_journal(JOURNAL).header.part > 3
    assert (found["kind"], found["outcome"], found["share_on_time"]) == ("shift", "unfinished", 0.4)
    assert found["orders"] == {"on_time": 4, "late": 6, "failed": 0, "cancelled": 1, "open": 1}
    assert [period["start"] for period in found["periods"] if period["counts"]["on_time"]] == [10, 20, 30, 40]
    assert found["mean_took"] == pytest.approx((4 * 10 + 6 * 16) / 10)
    assert found["constraints"] == [
        {"plan": "hurry", "constraint": "deadline", "orders": 6, "mean_excess": 3, "excess": 3}
    ]
    assert found["causes"][0] == {"cause": "slow_route", "subject": "leg", "orders": 6}
    (leg,) = found["routes"]
    assert (leg["done"], leg["planned"], leg["median"], leg["off_plan"]) == (20, 5, 8, True)
    assert leg["recent_ratio"] == pytest.approx(1.6)
    assert (found["action_counts"], found["actions"][0]["reason"]) == ({"cancel": 1}, "<b>no</b> need")
    assert "was cancelled: &lt;b&gt;no&lt;/b&gt; need" in page()


def test_a_robot_that_is_busy_is_the_cause_of_the_order_behind(bench, report):
    bench.submit("first", HURRY)
    bench.submit("second", HURRY)
    bench.wait(20)
    found = report()
    assert causes(found) == {"second": ("busy_robot", "a", "a", 10)}
    assert (found["waiting"]["busy_robot"]["total"], found["mean_queued"]) == (10, 5)
    assert [named(found["robots"])["a"][key] for key in ("done", "working", "misses", "ratio")] == [4, 20, 1, 1]


def test_a_stations_queue_is_measured_across_orders_and_blamed(bench, report):
    for robot in "abc":
        bench.submit(robot, RIDE + "deadline: 12\n", robot)
    bench.wait(15)
    found = report()
    assert found["stations"] == [
        {"name": "lift", "capacity": 1, "visits": 3, "use": 1}
        | {"mean_wait": 5, "longest_wait": 10, "mean_queue": 1, "longest_queue": 2}
    ]
    assert causes(found) == {"c": ("station", "lift", "", 10)}


def test_a_robot_that_fails_in_a_station_holds_it_until_it_is_released(bench, report):
    bench.failing = {"stuck/ride"}
    bench.submit("stuck", RIDE)
    bench.submit("behind", RIDE + "deadline: 12\n", "b")
    bench.wait(10)
    bench.control("fail", "stuck/ride")
    bench.wait(10)
    bench.control("release", "lift")
    bench.wait(5)
    found = report()
    assert causes(found) == {"stuck": ("failed_task", "leg", "a", 0), "behind": ("station", "lift", "", 20)}
    assert (found["stations"][0]["use"], found["waiting"]["person"]["total"]) == (1, 5)
    assert "The station lift was released of a" in page()


@pytest.mark.parametrize(("action", "done", "lost"), [("retry", 2, 15), ("skip", 1, 10)])
def test_a_failed_drive_is_blamed_with_the_wait_for_a_person(bench, report, action, done, lost):
    bench.failing = {"o/go"}
    bench.submit("o", HURRY)
    bench.wait(15)
    assert (report()["orders"]["open"], "go waits for a person" in page()) == (1, True)
    bench.failing = set()
    bench.control(action, "o/go")
    bench.wait(10)
    found = report()
    assert causes(found) == {"o": ("failed_task", "leg", "a", lost)}
    assert (found["routes"][0]["done"], found["routes"][0]["failures"]) == (done, 1)


@pytest.mark.parametrize(
    ("hold", "free", "cause"),
    [(("pause",), ("resume",), ("pause", "", "")), (("withdraw", "a"), ("restore", "a"), ("absent_robot", "a", "a"))],
)
def test_a_pause_and_a_withdrawal_are_causes(bench, report, hold, free, cause):
    bench.control(*hold)
    bench.submit("o", HURRY)
    bench.wait(7)
    bench.control(*free)
    bench.wait(10)
    assert causes(report()) == {"o": (*cause, 7)}


def test_a_robot_that_comes_late_to_the_shift_is_the_cause(report):
    bench = ShiftBench(JOURNAL, robots="abcd")
    bench.cut_off = {"d"}
    bench.submit("o", HURRY, "d")
    bench.wait(30)
    bench.cut_off = set()
    bench.wait(11)
    assert causes(report())["o"] == ("timing", "d", "", 27.5)


def test_an_order_that_had_too_little_time_blames_its_constraint(bench, report):
    bench.submit("o", due="12:00:03Z")
    bench.wait(10)
    assert causes(report()) == {"o": ("constraint", "deadline", "", 7)}


@pytest.mark.parametrize(
    ("seconds", "cause"), [(5, ("fast_route", "come", "b", 5)), (14, ("slow_route", "leg", "a", 18))]
)
def test_a_missed_rendezvous_goes_to_the_robot_that_left_its_plan(bench, report, seconds, cause):
    bench.seconds = seconds
    roles = [Role("far", ["a"]), Role("near", ["b"])]
    bench.run.submit(bench.run.prepare(OrderRequest(MEETING, "", "o", roles)))
    bench.work()
    bench.wait(30)
    assert causes(report()) == {"o": cause}


def test_a_shift_whose_oldest_files_are_gone_says_what_it_leaves_out(bench, report):
    trips(bench, "abcdefgh")
    sorted(Path(f"{JOURNAL}.parts").iterdir())[2].unlink()
    found = report()
    assert (found["missing_parts"], found["elapsed"]) == (3, 80)
    assert found["orders"]["on_time"] == 8 - found["since"] // 10 < 8
    assert "3 earlier files are not in" in page()


def test_a_shift_with_no_order_has_a_page(bench, report):
    assert (report()["share_on_time"], "No order has ended yet" in page()) == (None, True)


def test_an_earlier_file_is_never_replaced_and_its_damage_is_named(bench, report):
    trips(bench, "abcd", seconds=8)
    first = min(part for part in Path(f"{JOURNAL}.parts").iterdir() if '"excess"' in part.read_text())
    assert "also an input" in report("-o", str(first), "--force", status=2)["error"]
    first.write_text(first.read_text().replace('"excess": 3.0', '"excess": "3"'))
    line = next(n for n, text in enumerate(first.read_text().splitlines(), 1) if '"excess"' in text)
    assert f"{first}:{line}: each of 'missed' needs" in report(status=2)["error"]


@pytest.mark.parametrize("command", ["report", "fit"])
def test_an_orders_damaged_plan_is_named_by_its_file_and_line(command, capsys):
    ShiftBench(JOURNAL).submit("o", HURRY)
    Path(JOURNAL).write_text(Path(JOURNAL).read_text().replace("deadline: 13", "deadline: soon"))
    assert main([command, JOURNAL]) == 2
    assert f"{JOURNAL}:4: " in capsys.readouterr().err


def test_watching_reads_only_what_is_new_and_comes_to_the_same_page(bench, monkeypatch):
    with WatchServer(Path(JOURNAL)) as server:
        server.page()
        with monkeypatch.context() as patched:
            patched.setattr("pstn_dispatch.pages.watch.Review", None)
            for names in ("a", "b", "cdefghi", "j"):
                bench.submit(f"ride_{names}", RIDE, "b")
                trips(bench, names, seconds=7)
                assert server.page().decode() == shift_page(Review(read_journal(JOURNAL)), live=True)
        bench.run.close()
        Path(JOURNAL).unlink()
        ShiftBench(JOURNAL)
        assert b"No order has ended yet" in server.page()


def test_a_restart_of_the_dispatcher_changes_no_figure(bench):
    bench.submit("o", TRIP)
    bench.wait(3)
    bench.crash()
    bench.wait(7)
    review = Review(read_journal(JOURNAL))
    assert (shift_document(review)["mean_took"], review.incident_count) == (10, 1)


def test_a_single_plan_shows_its_stations_and_the_operators_actions(report):
    rides = "".join(f"  {r}: {{tasks: [{{name: {r}_up, uses: lift, duration: leg}}]}}\n" for r in "ab")
    sweeper = "  c: {tasks: [{name: fetch, duration: leg}, {name: sweep, duration: leg}]}\n"
    plan = SITE[: SITE.index("robots:")] + f"robots:\n{rides}{sweeper}"
    bench = ShiftBench(JOURNAL, plan, "abcd", shift=False, rules=Rules(give_up_after=600))
    bench.failing = {"b_up", "sweep"}
    bench.wait(12)
    report()
    assert page().count("<td>waits for a person</td>") == 2
    bench.failing = set()
    bench.control("skip", "b_up", reason="taken by hand")
    bench.control("reassign", "c", to="d")
    bench.control("retry", "sweep")
    bench.wait(10)
    found = report()
    assert (found["kind"], found["outcome"], found["tasks_done"]) == ("journal", "succeeded", 4)
    assert ([action["action"] for action in found["actions"]], found["skipped"]) == (
        ["skip", "reassign", "retry"],
        ["b_up"],
    )
    assert (found["stations"][0]["visits"], found["stations"][0]["longest_wait"]) == (2, 5)
    for words in ('title="d">d</div>', "attempt 2 succeeded, by d", "b_up was skipped, and counts as done: taken by"):
        assert words in page()


@pytest.mark.parametrize("seed", range(16))
def test_the_report_agrees_with_the_dispatcher_after_any_faults_and_actions(seed, tmp_path, capsys):
    world = play_shift(seed, tmp_path)
    assert world.play()
    journal, ledger = world.runs[0].journal, world.run.ledger
    assert main(["report", journal, "--json"]) == 0
    found, review = json.loads(capsys.readouterr().out), Review(read_journal(journal))
    assert +review.outcomes.counts == Counter(ledger.history.counts)
    assert all(0 <= station["use"] <= 1 + 1e-9 for station in found["stations"])
    inside = {name: set(station.inside) for name, station in review.work.stations.named.items()}
    assert inside == {name: set(stays) for name, stays in ledger.dispatcher.workload.occupancy.stays.items()}
