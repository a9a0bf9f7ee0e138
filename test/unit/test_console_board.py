"""What the console makes of a status: the orders that it remembers, the concerns, the questions and the timeline."""

import pytest
from support.console_rig import NOW, failed_task, order, robot, status, task, troubled_shift

from pstn_dispatch.pages.console.board import Board
from pstn_dispatch.pages.console.concerns import concerns_of
from pstn_dispatch.pages.console.order_book import STATUSES_IN_FLIGHT, OrderBook
from pstn_dispatch.pages.console.phrases import from_now
from pstn_dispatch.pages.console.questions import question_for
from pstn_dispatch.pages.console.timeline import Timeline


def test_the_oldest_outcomes_are_forgotten_first():
    book = OrderBook(limit=3)
    for last in range(1, 6):
        book.note_status(status(finished=[order(f"o{number}", "on_time") for number in (last - 1, last)]))
    assert [each["name"] for each in book.ended(10)] == ["o3", "o4", "o5"]
    assert book.find("o2") is None


def test_an_accepted_order_is_known_before_a_status_lists_it_but_not_for_ever():
    book = OrderBook()
    book.note_answer(order("o1", "queued"))
    for _ in range(STATUSES_IN_FLIGHT):
        book.note_status(status())
        assert book.find("o1")["state"] == "queued"
    book.note_status(status())
    assert book.find("o1") is None


def test_a_slow_answer_does_not_undo_an_outcome():
    book = OrderBook()
    book.note_status(status(finished=[order("o1", "on_time")]))
    assert book.note_answer(order("o1", "queued"))["state"] == "on_time"


def test_a_new_shifts_order_is_not_given_the_outcome_of_its_namesake():
    book = OrderBook()
    book.note_status(status(finished=[order("o1", "late"), order("o2", "failed")]))
    book.note_status(status(run_id="run2"))
    book.note_answer(order("o1", "queued"))
    assert [(book.find(name)["run_id"], book.find(name)["state"]) for name in ("o1", "o2")] == [
        ("run2", "queued"),
        ("run1", "failed"),
    ]


def test_concerns_come_with_their_causes_and_actions_and_the_urgent_first():
    concerns = concerns_of(Board(status(**troubled_shift())))
    rescue = ["retry", "skip", "fail", "withdraw", "reassign"]
    assert [(c.kind, c.subject, c.cause, [offer.action for offer in c.offers]) for c in concerns] == [
        ("Task failed", "o1/carry", "no valid path", rescue),
        ("Robot silent", "amr_2", "Its heartbeat has stopped", rescue),
        ("Station blocked", "lift", "amr_1 may still be in it", ["release"]),
        ("Robot stands still", "amr_3", "No progress for 1 min 15 s, at 40% of the way", rescue),
        ("Order at risk", "o4", "Expected 40 s late; amr_4 waits for the station lift, which holds amr_1", ["cancel"]),
    ]


@pytest.mark.parametrize(
    ("fields", "kinds"),
    [
        ({"contact": "silent", "withdrawn": True}, []),
        ({"contact": "absent"}, []),
        ({"unavailable": "charging"}, []),
        ({"contact": "silent"}, ["Robot silent"]),
        ({"contact": "absent", "orders": 1}, ["Robot absent"]),
        ({"withdrawn": True, "orders": 1}, ["Robot withdrawn"]),
        ({"unavailable": "manual mode", "orders": 1}, ["Robot unavailable"]),
    ],
)
def test_a_robot_out_of_service_needs_a_person_if_work_waits_for_it(fields, kinds):
    assert [concern.kind for concern in concerns_of(Board(status(robots=[robot("a", **fields)])))] == kinds


@pytest.mark.parametrize("action", ["retry", "skip", "fail", "reassign"])
def test_it_is_asked_whether_a_robot_has_stopped_only_if_it_has_not_said_so(action):
    def asked_about(**fields):
        board = Board(status(robots=[robot("a", "o1/go")], **fields))
        return question_for(board, action, "a" if action == "reassign" else "o1/go").moving

    assert asked_about(tasks=[task("o1/go", "a")]) == "a"
    assert asked_about(failed_tasks=[failed_task("o1/go", "a", may_be_moving=True)]) == "a"
    assert asked_about(failed_tasks=[failed_task("o1/go", "a")]) == ""


def test_work_is_offered_first_to_the_least_busy_robot_in_service():
    robots = [robot("a"), robot("b", contact="silent"), robot("c", orders=2), robot("d10"), robot("d9")]
    assert question_for(Board(status(robots=robots)), "reassign", "a").takers == ["d9", "d10", "c", "b"]


def test_a_waiting_robot_says_for_what_and_until_when_and_cancelled_orders_count_neither_way():
    board = Board(status(**troubled_shift()))
    assert board.activity("amr_4").phrase == "for the station lift, which holds amr_1; then o4/carry in 25 s"
    assert board.share_on_time == 0.9


def test_the_timeline_cuts_tasks_to_its_window():
    times = [(-90, -30), (-30, -5), (-5, 10), (25, 99), (50, 60)]
    tasks = [task("go", "a", "pending", NOW + start, NOW + end) for start, end in times]
    bars = Timeline(Board(status(tasks=[*tasks, task("never", "a", "pending", None, None)])), 60).bars("a")
    assert [(bar.left, bar.width) for bar in bars] == [(0, 25), (25, 25), (75, 25)]


def test_times_are_told_from_now():
    told = [from_now(time, 0) for time in (None, 0.2, 59.6, -185, 4320)]
    assert told == ["–", "now", "in 1 min", "3 min 05 s ago", "in 1 h 12 min"]
