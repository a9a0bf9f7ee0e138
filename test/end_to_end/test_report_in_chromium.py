"""The pages as a browser shows them."""

import subprocess
import sys
from contextlib import ExitStack

import pytest
from support.browser import chromium, tab, watching
from support.report_samples import BEGINNING, END, MEET, PLAN, RED, ROBOT, SCRIPT, append
from support.shift_bench import ShiftBench, order_text

from pstn_dispatch.cli.main import main
from pstn_dispatch.evaluate.generators.warehouse import warehouse_plan
from pstn_dispatch.fleet.journal import records
from pstn_dispatch.plan.formats.yaml_writer import plan_to_yaml


@pytest.fixture(scope="module")
def browser():
    with chromium() as opened:
        yield opened


def report_on(file, *options):
    page = file.with_suffix(".html")
    assert main(["report", str(file), "-o", str(page), *options]) == 0
    return page.as_uri()


def assert_names_are_text(page):
    assert page.title().startswith("</title><i>plan")
    assert page.locator(".names div").all_text_contents() == [ROBOT, "b"]
    assert {SCRIPT, RED} <= set(page.locator(".label text").all_text_contents())
    assert page.locator("main script, img, u, h1 i, h3 b, td b").count() == 0


def test_a_plans_page_shows_the_schedule_and_the_blame(browser, tmp_path):
    (plan := tmp_path / "plan.yaml").write_text(PLAN)
    with tab(browser, report_on(plan, "--runs", "40", "--jobs", "1"), offline=True) as page:
        assert_names_are_text(page)
        assert page.locator(".culprit h3").first.text_content() == f"1{MEET} line 11"
        assert [page.locator(part).count() for part in ("rect.task", "rect.band", ".link.guilty")] == [2, 2, 1]
        assert page.locator("#policies tbody tr").count() == 7
        long, short = (bar.bounding_box() for bar in page.locator("rect.task").all())
        assert long["x"] < short["x"]
        assert long["width"] > 1.5 * short["width"]
        page.check("#zoom-3")
        assert page.locator("rect.task").first.bounding_box()["width"] > 2.5 * long["width"]


def test_a_journals_page_shows_what_went_wrong_in_light_and_dark(browser, tmp_path):
    with tab(browser, report_on(append(tmp_path / "run.jsonl", BEGINNING + END)), offline=True) as page:
        assert_names_are_text(page)
        assert [page.locator(f"rect.{kind}").count() for kind in ("planned", "task", "setback", "wait")] == [2, 2, 1, 1]
        assert page.locator(".violations td").all_text_contents()[3:] == ["1.5 min", "7.5 min"]
        assert "failed: <u>blocked</u>" in page.inner_text(".retries")
        assert page.locator(".waits td").all_text_contents() == ["b", RED, "4 min", "5 min"]
        assert "b went silent" in page.inner_text(".incidents")
        assert page.locator("path.success").bounding_box()["width"] > page.locator("path.alpha").bounding_box()["width"]

        def red_of(part):
            return page.evaluate(f"+getComputedStyle(document.body).{part}.match(/\\d+/)[0]")

        assert red_of("backgroundColor") > 200 > 60 > red_of("color")
        page.emulate_media(color_scheme="dark")
        assert red_of("color") > 200 > 60 > red_of("backgroundColor")


def test_each_of_a_hundred_robots_has_a_legible_row_under_the_time_axis(browser, tmp_path):
    plan = warehouse_plan(100, tasks_per_robot=2)
    header = records.Header("run1", plan_to_yaml(plan), "drea", 0)
    started = [records.Started(0, tasks[0].name, 1, robot) for robot, tasks in plan.robots.items()]
    journal = append(tmp_path / "run.jsonl", [header, records.Origin(0, 0), *started, records.Risk(30, 0.1)])
    with tab(browser, report_on(journal)) as page:
        assert page.locator(".names div").all_text_contents() == list(plan.robots)
        page.locator(".names div").last.scroll_into_view_if_needed()
        name, bar = (page.locator(part).last.bounding_box() for part in (".names div", "rect.underway"))
        assert name["height"] >= 16
        assert name["y"] <= bar["y"] <= bar["y"] + bar["height"] <= name["y"] + name["height"]
        assert page.locator("#gantt .axis").bounding_box()["y"] == page.locator("#gantt").bounding_box()["y"]
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_the_live_page_keeps_the_readers_place_and_says_when_it_is_cut_off(browser, tmp_path):
    journal = append(tmp_path / "run.jsonl", BEGINNING)
    with ExitStack() as server, tab(browser, server.enter_context(watching(journal))) as page:
        assert page.locator("rect.underway").count() == 1
        page.check("#zoom-3")
        page.evaluate("document.getElementById('gantt').scrollLeft = 500")
        append(journal, END)
        page.wait_for_selector(".state:text-is('failed')")
        assert page.is_checked("#zoom-3")
        assert page.evaluate("document.getElementById('gantt').scrollLeft") == 500
        assert_names_are_text(page)
        server.close()
        page.wait_for_selector("#connection.lost")


def test_a_shifts_page_follows_its_orders_across_files_and_keeps_names_as_text(browser, tmp_path):
    bench = ShiftBench(journal := tmp_path / "shift.jsonl", robots=[ROBOT], split_after=1000)
    order = order_text(f"'{RED}', uses: lift", more=f"name: '{SCRIPT}'\ndeadline: 7\n")
    with watching(journal) as address, tab(browser, address, viewport={"width": 768, "height": 1000}) as page:
        assert "No order has ended yet" in page.inner_text("main")
        for name in ("first", "<u>second", "<i>third"):
            assert bench.submit(name, order, [ROBOT]).success
        bench.control("cancel", "<i>third", reason=MEET)
        bench.wait(11)
        page.wait_for_selector(".tile strong:text-is('50%')")
        assert page.locator(".missed td").all_text_contents()[1:4] == ["<u>second", SCRIPT, "late: deadline by 3.5 s"]
        assert page.locator(".causes td", has_text=ROBOT).count() == 1
        assert MEET in page.inner_text(".actions")
        assert page.locator("main script, img, u, td i, td b").count() == 0
        assert page.locator("rect.late").bounding_box()["height"] > 20
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_watch_follows_a_simulated_run(browser, graph, tmp_path):
    plan, journal = tmp_path / "plan.yaml", tmp_path / "run.jsonl"
    plan.write_text(PLAN.replace("min: -1, max: 1", "min: -60, max: 60"))
    command = [sys.executable, "-m", "pstn_dispatch", "run", str(plan), "--sim", "--speed", "200", "--wait-for-start"]
    command += ["--journal", str(journal), "--namespace", graph.namespace]
    with watching(journal) as address, tab(browser, address) as page:
        assert page.inner_text(".state") == "waiting"
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as run:
            try:
                page.wait_for_selector(".state:text-is('unfinished')")
                graph.wait_until(lambda: graph.call("start").success)
                page.wait_for_selector(".state:text-is('succeeded')")
                terminal, _ = run.communicate(timeout=120)
            finally:
                run.terminate()
        assert page.locator("rect.task").count() == 2
        assert_names_are_text(page)
    assert run.returncode == 0
    assert SCRIPT in terminal
    assert RED in terminal
