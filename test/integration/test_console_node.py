"""The console's process: what it prints, and how it starts and ends."""

from rcl_interfaces.msg import Log
from support.console_rig import TOKEN, Client, client_of

from pstn_dispatch.exits import BAD_INPUT, GOOD
from pstn_dispatch.pages.console.access import TOKEN_VARIABLE


def test_it_serves_without_a_dispatcher_prints_its_token_once_and_ends_quietly(graph, monkeypatch):
    monkeypatch.delenv(TOKEN_VARIABLE, raising=False)
    rosout = graph.listen(Log, "/rosout")
    console = graph.start("console_node", port=0)
    client = client_of(graph, lambda: console.log)
    assert "No dispatcher has been heard" in client.get(f"/?token={client.token}").text
    reply = client.post("/api/control", {"action": "pause"})
    assert (reply.status, "nothing was sent" in reply.json["error"]) == (503, True)
    second = graph.start("console_node", port=client.address[1])
    assert graph.wait_for_exit(second) == BAD_INPUT
    assert "cannot listen" in second.log
    console.process.terminate()
    assert graph.wait_for_exit(console) == GOOD
    assert console.log.count(client.token) == 1
    assert not any(client.token in entry.msg for entry in rosout)


def test_a_given_token_is_not_printed(graph, tmp_path):
    (file := tmp_path / "token").write_text(f"{TOKEN}\n")
    console = graph.start("console_node", port=0, token_file=file)
    graph.wait_until(lambda: console.log.endswith("/\n"))
    assert Client(console.log.split()[-1]).get("/").status == 200
    assert TOKEN not in console.log
