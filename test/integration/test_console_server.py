"""The console's guards and its JSON API, over real HTTP, with the test in the dispatcher's place."""

import logging
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from support.console_rig import TOKEN, Client, Rig, order, status, troubled_shift

from pstn_dispatch.pages.console.access import TOKEN_VARIABLE, Token, find_token
from pstn_dispatch.pages.console.desk import Answer, Desk
from pstn_dispatch.pages.console.handler import MAX_BODY
from pstn_dispatch.pages.console.requests import Action, Submission
from pstn_dispatch.pages.console.server import ConsoleServer
from pstn_dispatch.plan.errors import InputError

PAUSE = {"action": "pause"}
READS = ["/", "/page/live", "/page/dialog?action=abort", "/api/status", "/api/orders", "/api/orders/o1"]


@pytest.fixture
def rig():
    with Rig(allowed_hosts=["Console.Example"]) as opened:
        opened.publish(orders=[order("o1")])
        yield opened


def raw_request(rig, first_line, *headers):
    lines = [f"{first_line} HTTP/1.1", "Host: localhost", f"Authorization: Bearer {TOKEN}", *headers, "", ""]
    connection = socket.socket()
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
    connection.settimeout(120)
    connection.connect(rig.address)
    connection.sendall("\r\n".join(lines).encode())
    return connection


@pytest.mark.parametrize("authorization", [None, "Bearer ", "Bearer wrong", f"Basic {TOKEN}", f"Bearer {TOKEN}é"])
def test_every_request_needs_the_token(rig, authorization):
    for path in (*READS, "/elsewhere"):
        reply = rig.get(path, Authorization=authorization)
        assert (reply.status, "hall_2" in reply.text) == (401, False)
    for path, body in (("/api/control", PAUSE), ("/api/orders", {"plan": "x" * 500_000})):
        assert rig.post(path, body, Authorization=authorization).status == 401
    assert rig.requests == []
    assert [rig.get(path).status for path in READS] == [200] * len(READS)


def test_only_the_page_takes_the_token_in_its_address(rig):
    assert rig.get(f"/?token={TOKEN}", Authorization=None).status == 200
    assert rig.post(f"/api/control?token={TOKEN}", PAUSE, Authorization=None).status == 401


@pytest.mark.parametrize("origin", ["https://other.example", "null", "http://127.0.0.1:1", "http://[", ""])
def test_another_sites_page_is_refused_even_with_the_token(rig, origin):
    for reply in (rig.post("/api/control", PAUSE, Origin=origin), rig.call("OPTIONS", "/api/control", Origin=origin)):
        assert reply.status == 403
        assert "Access-Control-Allow-Origin" not in reply.headers
    assert rig.requests == []
    assert rig.post("/api/control", PAUSE, Origin=rig.url.rstrip("/")).status == 200


@pytest.mark.parametrize(
    ("host", "expected"),
    [
        ("other.example", 403),
        ("localhost.other.example:80", 403),
        ("127.0.0.1.other.example", 403),
        ("localhost:9000", 200),
        ("[::1]:9000", 200),
        ("console.example", 200),
    ],
)
def test_a_name_that_was_pointed_at_the_console_is_refused(rig, host, expected):
    assert rig.post("/api/control", PAUSE, Host=host, Origin=f"http://{host}").status == expected
    assert len(rig.requests) == (expected == 200)


def test_an_oversized_body_is_refused_however_it_is_sent(rig):
    body = b'{"action": "pause"}'.ljust(MAX_BODY)
    for oversized in (body + b" ", body * 8, iter([body, body])):
        reply = rig.post("/api/control", oversized)
        assert (reply.status, reply.json["success"]) == (413, False)
    for headers in ([f"Content-Length: {10**12}"], [f"Content-Length: {2 * MAX_BODY}", "Expect: 100-continue"]):
        with raw_request(rig, "POST /api/orders", *headers) as connection:
            assert connection.recv(12) == b"HTTP/1.1 413"
    assert rig.requests == []
    assert rig.post("/api/control", body).status == 200


def test_a_stalled_browser_delays_no_command():
    with Rig() as rig, ExitStack() as stalled:
        rig.publish(orders=[order("o1")], detail="x" * 8_000_000)  # more than the sockets' buffers hold
        for _ in range(3):
            assert stalled.enter_context(raw_request(rig, "GET /api/status")).recv(12) == b"HTTP/1.1 200"
            stalled.enter_context(raw_request(rig, "POST /api/control", "Content-Length: 50")).sendall(b"{")
            stalled.enter_context(raw_request(rig, "GET /api/orders/o1?wait=300"))
        rig.publish(orders=[order("o1")], state="paused")
        assert rig.post("/api/control", {"action": "resume"}).status == 200
        assert rig.get("/api/status").json["state"] == "paused"
        assert rig.requests == [Action("resume")]


def test_the_token_reaches_no_log(rig, caplog, capfd, monkeypatch):
    caplog.set_level(logging.DEBUG)
    assert rig.get(f"/?token={TOKEN}%ff").status == 400
    assert rig.get(f"/missing?token={TOKEN}").status == 404
    monkeypatch.setattr("pstn_dispatch.pages.console.drawing.console_page", lambda _: 1 / 0)
    assert rig.get(f"/?token={TOKEN}").json == {"success": False, "error": "internal server error."}
    written = caplog.text + "".join(capfd.readouterr())
    assert "ZeroDivisionError" in written
    assert TOKEN not in written


def test_the_token_comes_from_a_file_or_the_environment_or_is_made_up(tmp_path, monkeypatch):
    monkeypatch.delenv(TOKEN_VARIABLE, raising=False)
    assert find_token().made_up
    assert find_token() != find_token()
    monkeypatch.setenv(TOKEN_VARIABLE, TOKEN)
    assert find_token() == Token(TOKEN)
    (file := tmp_path / "token").write_text("\ufeff0123456789abcdef\r\n")
    assert find_token(str(file)) == Token("0123456789abcdef")
    for content in ("", "tiny-secret", "two words in one long line"):
        file.write_text(content)
        with pytest.raises(InputError, match="does not hold a token") as refusal:
            find_token(str(file))
        assert not content or content not in str(refusal.value)
    with pytest.raises(InputError, match="cannot be read"):
        find_token(str(tmp_path / "missing"))


def test_it_listens_on_loopback_prints_no_given_token_and_refuses_a_port_in_use():
    with Rig(host="") as rig:
        assert rig.server.is_private
        assert rig.server.address_to_open == f"http://127.0.0.1:{rig.server.port}/"
        with pytest.raises(InputError, match="cannot listen"):
            ConsoleServer(Desk(rig), Token(TOKEN), port=rig.server.port)


def test_requests_reach_the_dispatcher_as_they_were_written(rig):
    rig.answer = Answer(True, "", order("ö 2", "queued"))
    robots = {"picker": "amr_3", "carrier": ["amr_7", "amr_8"]}
    reply = rig.post("/api/orders", {"plan": "a: 1", "name": "ö 2", "robots": robots, "priority": -2, "due": "14:30"})
    assert reply.json == {"success": True, "order": order("ö 2", "queued", run_id="run1")}
    assert rig.get("/api/orders/%C3%B6%202").json == reply.json
    rig.answer = Answer(True, "moved")
    action = {"action": "reassign", "target": "a", "to": "b", "stopped": True, "reason": "flat", "request_id": "r1"}
    assert rig.post("/api/control", action).json == {"success": True, "message": "moved"}
    assert rig.requests == [Submission("a: 1", "ö 2", robots | {"picker": ["amr_3"]}, -2, "14:30"), Action(**action)]


@pytest.mark.parametrize(
    ("path", "body", "complaint"),
    [
        ("orders", b"robots: {}", "not JSON"),
        ("orders", b"\xff\xff\xff", "not JSON"),
        ("orders", b"[" * 100_000, "nested too deeply"),
        ("orders", b"[]", "must be a JSON object"),
        ("orders", {}, "'plan' is missing"),
        ("orders", {"path": "order.yaml"}, "no key 'path'"),
        ("orders", {"plan": 7}, "'plan' must be"),
        ("orders", {"plan": "a\0"}, "NUL"),
        ("orders", {"plan": "", "name": "\ud800"}, "surrogate"),
        ("orders", {"plan": "", "name": 17}, "'name' must be text"),
        ("orders", {"plan": "", "priority": 2**31}, "'priority' must be"),
        ("orders", {"plan": "", "priority": True}, "'priority' must be"),
        ("orders", {"plan": "", "robots": ["a"]}, "'robots' must be"),
        ("orders", {"plan": "", "robots": {"a": []}}, "has no robot"),
        ("orders", {"plan": "", "robots": {"a": [1]}}, "must be text"),
        ("control", {"action": "skip", "stopped": "false"}, "true or false"),
        ("control", {"action": "skip", "reason": "x" * 1001}, "longer than"),
        ("control", b'{"action": "pause", "action": "abort"}', "twice"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_body_is_refused_with_its_fault(rig, path, body, complaint):
    reply = rig.post(f"/api/{path}", body)
    assert reply.status == 400
    assert complaint in reply.json["error"]
    assert rig.requests == []


def test_a_wrong_method_or_number_is_refused(rig):
    assert rig.get("/api/control?action=abort").status == 405
    assert rig.post("/api/status", PAUSE).status == rig.call("DELETE", "/api/orders/o1").status == 405
    assert rig.get("/api/orders/o1?wait=nan").status == rig.get("/api/orders?finished=-1").status == 400


@pytest.mark.parametrize(
    ("answer", "expected", "complaint"),
    [
        (Answer(False, "there is no such task"), 422, "there is no such task"),
        (ConnectionError("there is no dispatcher"), 503, "nothing was sent"),
        (None, 504, "may or may not"),
    ],
)
def test_a_refusal_an_absent_dispatcher_and_a_lost_answer_are_told_apart(answer, expected, complaint):
    with Rig(answer_time=0.05) as rig:
        rig.answer = answer
        for reply in (rig.post("/api/control", PAUSE), rig.post("/api/orders", {"plan": ""})):
            assert (reply.status, reply.json["success"]) == (expected, False)
            assert complaint in reply.json["error"]


def test_an_outcome_can_be_awaited_and_outlasts_the_status_and_the_dispatcher(rig):
    assert rig.get("/api/orders/o1?wait=0.01").json["order"]["state"] == "underway"
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(Client(rig.url).get, "/api/orders/o1?wait=100")
        rig.publish(orders=[order("o1")])
        rig.get("/api/status")
        rig.publish(finished=[order("o1", "late")])
        assert waiting.result().json["order"]["state"] == "late"
    rig.publish(orders=[order("o3")], finished=[order("o2", "on_time")])
    listing = rig.get("/api/orders").json
    assert [[each["name"] for each in listing[key]] for key in ("orders", "finished")] == [["o3"], ["o1", "o2"]]
    assert rig.get("/api/orders/o4").status == 404
    rig.time += 6
    assert rig.get("/api/orders/o1").json["order"]["state"] == "late"
    assert [rig.get(f"/api/{path}").status for path in ("status", "orders", "orders/o3", "orders/o4")] == [503] * 4


def test_the_status_is_passed_on_whole(rig):
    rig.publish(**troubled_shift())
    assert rig.get("/api/status").json == status(**troubled_shift())
