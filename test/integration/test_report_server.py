"""What the server behind `report --watch` answers, and what it refuses."""

import threading
from contextlib import closing
from http.client import HTTPConnection

import pytest
from support.report_samples import BEGINNING, END, append

from pstn_dispatch.cli.main import main
from pstn_dispatch.pages.watch import WatchServer


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "run.jsonl"


@pytest.fixture
def server(journal):
    with WatchServer(journal) as opened:
        threading.Thread(target=opened.serve_forever, args=(0.01,), daemon=True).start()
        yield opened
        opened.shutdown()


def request(server, method="GET", path="/", headers=None):
    with closing(HTTPConnection(*server.server_address)) as connection:
        connection.request(method, path, headers=headers or {})
        response = connection.getresponse()
        return response.status, response.read().decode(), response.getheader("ETag")


def test_it_listens_on_loopback_alone(server):
    assert server.socket.getsockname()[0] == "127.0.0.1"


def test_the_page_follows_the_journal_from_before_it_exists_until_it_is_gone(server, journal):
    assert "no journal yet" in request(server)[1]
    journal.write_text('{"format": "pstn_dis')
    assert "no journal yet" in request(server)[1]
    journal.unlink()
    append(journal, BEGINNING)
    _, page, tag = request(server)
    assert "unfinished run" in page
    assert request(server, headers={"If-None-Match": tag})[:2] == (304, "")
    append(journal, END)
    assert "failed run" in request(server, headers={"If-None-Match": tag})[1]
    with journal.open("ab") as file:
        file.write(b"oops\n")
    assert "is not a journal record" in request(server)[1]
    journal.unlink()
    assert "no journal yet" in request(server)[1]


@pytest.mark.parametrize(
    ("method", "path", "headers", "status"),
    [
        ("GET", "/", {"Host": "localhost:9000"}, 200),
        ("GET", "/", {"Host": "fleet.invalid"}, 403),
        ("GET", "/", {"Host": "localhost.invalid:80"}, 403),
        ("GET", "/run.jsonl", {}, 404),
        ("POST", "/", {}, 501),
        ("PUT", "/", {}, 501),
        ("DELETE", "/", {}, 501),
    ],
)
def test_only_a_get_of_the_page_by_its_own_name_is_answered(server, journal, method, path, headers, status):
    before = append(journal, BEGINNING).read_bytes()
    answer, body, _ = request(server, method, path, headers)
    assert (answer, "run1" in body) == (status, status == 200)
    assert journal.read_bytes() == before


def test_a_port_that_is_taken_is_bad_usage(server, journal, capsys):
    assert main(["report", str(journal), "--watch", "--port", str(server.server_address[1])]) == 2
    assert "Choose another --port" in capsys.readouterr().err
