"""An order is rescued in a simulated shift: from the page in Chromium, and by the JSON API."""

import json
import os
import signal
import socket
import subprocess
import sys

import pytest
from support.browser import chromium, tab
from support.console_rig import client_of
from support.shift_rig import ORDER, SITE

from pstn_dispatch.exits import GOOD
from pstn_dispatch.pages.console.access import TOKEN_VARIABLE


@pytest.fixture
def shift(graph, monkeypatch):
    """The dispatcher's process. The first attempt at o1/fetch fails."""
    monkeypatch.delenv(TOKEN_VARIABLE, raising=False)
    (site := graph.folder / "site.yaml").write_text(SITE)
    graph.sim_robots(plan=site, speed=20.0, failing_tasks="o1/fetch")
    return graph.dispatcher(plan=site, shift=True, journal=graph.folder / "shift.jsonl", use_sim_time=True)


def test_an_order_is_rescued_from_the_page(graph, shift):
    console = graph.start("console_node", port=0)
    client = client_of(graph, lambda: console.log)

    def confirm(button, to=None):
        page.click(f"#needs [data-key='{button}']")
        page.wait_for_selector("#dialog[open]")
        if to:
            page.select_option("#dialog [name=to]", to)
        page.fill("#dialog [name=reason]", "a wheel is jammed")
        page.click("#dialog .primary")
        page.wait_for_selector("#dialog", state="hidden")

    with chromium() as browser, tab(browser, f"{client.url}?token={client.token}", may_ask_under=client.url) as page:
        page.wait_for_selector(".state:text('running')")
        page.click("#new-order")
        page.set_input_files("#plan-file", {"name": "order.yaml", "mimeType": "text/yaml", "buffer": ORDER.encode()})
        page.fill("[name=name]", "o1")
        page.fill("[name=role]", "carrier")
        page.fill("[name=candidates]", "amr_1")
        page.click("#order-form .primary")
        page.wait_for_selector("#toast:has-text('o1 is accepted')")
        assert "a simulated failure" in page.inner_text("#needs [data-key='Task failed o1/fetch']")
        confirm("withdraw amr_1")
        page.wait_for_selector("#needs [data-key='restore amr_1']")
        confirm("reassign amr_1", to="amr_2")
        page.wait_for_selector("#orders [data-key=o1]:has-text('amr_2')")
        confirm("retry o1/fetch")
        assert "amr_2" in page.inner_text("#orders .ended [data-key=o1]:has-text('on time')")
        page.wait_for_selector("h2:text('Nothing needs a person')")
        assert page.inner_text(".score strong") == "100%"
        assert "withdrawn" in page.inner_text("#robots [data-key=amr_1]")
        shift.kill()
        page.wait_for_selector("#lost:has-text('The dispatcher is lost')")
    assert (graph.folder / "shift.jsonl").read_text().count("a wheel is jammed") >= 3


@pytest.fixture
def client(graph, shift):
    """Of `pstn-dispatch console`, which a stop signal must end quietly."""
    output = graph.folder / "console.txt"
    command = [sys.executable, "-m", "pstn_dispatch", "console", "--port", "0", "--namespace", graph.namespace]
    with output.open("w") as file, subprocess.Popen(command, stdout=file, stderr=file, env=os.environ) as process:
        try:
            yield client_of(graph, output.read_text)
            process.send_signal(signal.SIGTERM)
            assert process.wait(120) == GOOD
            assert len(output.read_text().splitlines()) == 1
        finally:
            process.kill()


def test_an_order_is_rescued_by_the_api_while_a_browser_stalls(graph, client, tmp_path):
    def status():
        return client.get("/api/status").json

    def control(action, target, **more):
        return client.post("/api/control", {"action": action, "target": target, "request_id": action, **more})

    graph.wait_until(lambda: status().get("state") == "running", pause=0.2)
    with socket.create_connection(client.address) as stalled:
        stalled.sendall(f"GET /?token={client.token} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode() * 500)

        (file := tmp_path / "order.yaml").write_text(ORDER)
        order = {"name": "o1", "plan": ORDER, "robots": {"carrier": "amr_1"}}
        assert client.post("/api/orders", order | {"plan": str(file)}).status == 422
        assert client.post("/api/orders", order).json["order"]["name"] == "o1"
        (failed,) = graph.wait_until(lambda: status().get("failed_tasks"), pause=0.2)
        assert (failed["name"], failed["robot"]) == ("o1/fetch", "amr_1")
        refused = control("retry", "o1/fletch", request_id="")
        assert (refused.status, "o1/fletch" in refused.json["error"]) == (422, True)
        assert control("withdraw", "amr_1").status == 200
        assert control("reassign", "amr_1", to="amr_2").status == 200
        assert control("retry", "o1/fetch").status == control("retry", "o1/fetch").status == 200
        outcome = client.get("/api/orders/o1?wait=100").json["order"]
        assert (outcome["state"], outcome["roles"]) == ("on_time", {"carrier": ["amr_2"]})
        assert client.post("/api/orders", order).json["order"] == outcome

        plan = json.loads('{"robots": {"amr_2": {"tasks": [{"name": "go", "goal": "dock", "duration": "aisle"}]}}}')
        name = client.post("/api/orders", {"plan": plan}).json["order"]["name"]
        assert client.get(f"/api/orders/{name}?wait=100").json["order"]["state"] == "on_time"
        assert [each["name"] for each in client.get("/api/orders").json["finished"]] == ["o1", name]
