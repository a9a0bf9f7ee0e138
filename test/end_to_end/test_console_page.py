"""The console's page in Chromium, with the test in the dispatcher's place."""

from contextlib import contextmanager

import pytest
from support.browser import chromium, tab
from support.console_rig import HOSTILE, TOKEN, Rig, failed_task, order, robot, station, task, troubled_shift

from pstn_dispatch.pages.console.desk import Answer

TABLET = {"viewport": {"width": 768, "height": 1024}, "has_touch": True}


@pytest.fixture(scope="module")
def browser():
    with chromium() as opened:
        yield opened


@contextmanager
def console(browser, fields, **options):
    with Rig() as rig:
        if fields is not None:
            rig.publish(**fields)
        with tab(browser, f"{rig.url}?token={TOKEN}", may_ask_under=rig.url, **options) as page:
            yield rig, page


def focused(page):
    return page.evaluate("document.activeElement.dataset.key ?? document.activeElement.id")


def test_an_action_asks_whether_the_robot_has_stopped_and_is_safe_to_repeat(browser):
    with console(browser, troubled_shift()) as (rig, page):
        page.click("#needs [data-key='reassign amr_2']")
        page.select_option("#dialog [name=to]", "amr_4")
        page.click("#dialog .primary")  # the question is still open
        rig.answer = Answer(False, "amr_2 may still be moving")
        page.get_by_label("I do not know").check()
        page.fill("#dialog [name=reason]", "flat battery")
        page.click("#dialog .primary")
        page.wait_for_selector("#dialog .refusal:text('may still be moving')")
        rig.answer = ConnectionError("there is no dispatcher")
        page.get_by_label("Yes, I have made sure").check()
        page.click("#dialog .primary")
        page.wait_for_selector("#dialog .refusal:text('nothing was sent')")
        rig.answer = Answer(True, "moved")
        page.click("#dialog .primary")
        page.wait_for_selector("#toast:text('moved')")
        assert page.locator("dialog[open]").count() == 0
    refused, unanswered, done = rig.requests
    assert (done.action, done.target, done.to, done.reason) == ("reassign", "amr_2", "amr_4", "flat battery")
    assert (refused.stopped, done.stopped) == (False, True)
    assert refused.request_id != unanswered.request_id == done.request_id


def test_by_keyboard_what_is_dangerous_needs_more_than_enter_and_a_pause_needs_no_question(browser):
    with console(browser, troubled_shift()) as (rig, page):
        for key in ("a", "Tab", "Tab", "Enter"):
            page.keyboard.press(key)
        page.wait_for_selector("#dialog[open] h2:text('Count o1/carry as done?')")
        page.keyboard.press("Enter")
        page.wait_for_selector("#dialog", state="hidden")
        assert (focused(page), rig.requests) == ("skip o1/carry", [])
        page.press("#stations [data-action=release]", "Enter")
        page.wait_for_selector("#dialog[open] p:text('amr_1 is out')")
        for key in ("Tab", "Enter"):
            page.keyboard.press(key)
        page.wait_for_selector("#dialog", state="hidden")
        rig.answer = Answer(True, "paused")
        page.press("[data-action=pause]", "Enter")
        page.wait_for_selector("#toast:text('paused')")
        assert [(request.action, request.target) for request in rig.requests] == [("release", "lift"), ("pause", "")]


def test_updates_keep_the_focus_the_scrolling_and_a_half_written_order(browser):
    shift = troubled_shift(100)
    with console(browser, shift) as (rig, page):
        page.focus("#orders [data-key='cancel o60']")
        scrolled = page.evaluate("document.querySelector('#orders .scroller').scrollTop")
        rig.publish(**shift | {"orders": shift["orders"][::-1], "site": "second"})
        page.wait_for_selector("h1:text('second')")
        assert focused(page) == "cancel o60"
        assert page.evaluate("document.querySelector('#orders .scroller').scrollTop") > 0 < scrolled
        names = page.locator("#orders tbody th").all_text_contents()
        assert names[:3] + names[-3:] == ["o1", "o100", "o99", "o3", "o2", "o0"]
        rig.publish(**shift | {"orders": shift["orders"][:59], "site": "third"})
        page.wait_for_selector("h1:text('third')")
        assert focused(page) == "orders"

        page.keyboard.press("n")
        page.keyboard.type("robots: {a")
        rig.publish(**shift)
        page.wait_for_selector("h1:text('hall_2')")
        page.keyboard.type("}")
        rig.answer = Answer(False, "order:1: a has no tasks")
        page.click("#order-form .primary")
        page.wait_for_selector("#order-form .refusal:text('a has no tasks')")
        assert page.input_value("[name=plan]") == rig.requests[0].plan == "robots: {a}"


def test_a_hundred_robots_fit_a_tablet_and_can_be_searched(browser):
    with console(browser, troubled_shift(100), **TABLET) as (_, page):
        assert page.locator("#robots tbody th").all_text_contents() == [f"amr_{n}" for n in range(1, 101)]
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        assert page.locator("#needs button").first.bounding_box()["height"] >= 44
        assert "42 s +40%" in page.inner_text("#routes")
        page.fill("#find", "AMR_77")
        page.wait_for_selector("#robots [data-key=amr_1]", state="detached")
        page.wait_for_selector("#robots tbody tr:only-child")
        assert page.locator("#orders tbody th").all_text_contents() == ["o77"]
        page.tap("#robots tbody button")
        page.tap("#dialog [data-action=withdraw]")
        page.wait_for_selector("#dialog h2:text('Withdraw amr_77?')")


def test_users_text_stays_text(browser):
    name = f"{HOSTILE}/go"
    fields = {
        "site": f"</title>{HOSTILE}",
        "detail": HOSTILE,
        "orders": [order(HOSTILE, robot=HOSTILE, plan=HOSTILE, chance=0.1, missed=[HOSTILE])],
        "failed_tasks": [failed_task(name, HOSTILE, cause=HOSTILE, may_be_moving=True)],
        "robots": [robot(HOSTILE, name), robot(f"{HOSTILE}2", unavailable=HOSTILE)],
        "tasks": [task(name, HOSTILE)],
        "stations": [station(HOSTILE, [HOSTILE], [HOSTILE], [HOSTILE])],
        "routes": [{"name": HOSTILE, "planned": 0.0, "observed": 1.0, "samples": 9}],
    }
    with console(browser, fields) as (rig, page):
        rig.answer = Answer(False, HOSTILE)
        page.click("#needs [data-action=reassign]")
        page.select_option("#dialog [name=to]", index=1)
        page.get_by_label("I do not know").check()
        page.click("#dialog .primary")
        assert page.inner_text("#dialog .refusal:not(:empty)") == HOSTILE
        assert (rig.requests[0].target, rig.requests[0].to) == (HOSTILE, f"{HOSTILE}2")
        assert page.inner_text("h1") == fields["site"]
        assert page.locator("img").count() == 0


def test_it_shows_when_it_has_lost_the_dispatcher_or_the_console_and_survives_a_reload(browser):
    with console(browser, None) as (rig, page):
        assert "No dispatcher has been heard" in page.inner_text("#lost")
        rig.publish(**troubled_shift())
        page.wait_for_selector("#lost", state="hidden")
        assert TOKEN not in page.url
        page.reload(wait_until="commit")
        page.wait_for_selector("h1:text('hall_2')")
        rig.time += 65
        page.wait_for_selector("#lost:has-text('as it was 1 min 05 s ago')")
        assert page.title() == "Lost: hall_2"
        assert page.locator("main button:enabled").count() == 0
        assert page.is_enabled("[data-action=pause]")
        rig.server.close()
        page.wait_for_selector("#unreachable:has-text('The console does not answer')")


def test_an_address_without_the_token_asks_for_it(browser):
    with Rig() as rig, tab(browser, rig.url, may_ask_under=rig.url) as page:
        rig.publish()
        page.fill("[name=token]", "a guess")
        page.keyboard.press("Enter")
        page.wait_for_selector("[role=alert]:has-text('wrong')")
        page.fill("[name=token]", TOKEN)
        page.keyboard.press("Enter")
        page.wait_for_selector("h2:text('Nothing needs a person')")
