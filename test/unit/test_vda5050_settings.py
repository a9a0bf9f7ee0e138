"""The bridge's YAML file."""

import math
import re
from pathlib import Path

import pytest

from pstn_dispatch.fleet.vda5050.routes import Approach
from pstn_dispatch.fleet.vda5050.settings_file import read_settings
from pstn_dispatch.plan.errors import InputError

ROOT = Path(__file__).parents[2]
EXAMPLE = (ROOT / "config" / "vda5050.yaml").read_text()
SECRET = "hunter2"


@pytest.fixture
def read(tmp_path):
    def read_edited(old="", new="", encoding="utf-8", text=EXAMPLE):
        assert old in text
        (tmp_path / "bridge.yaml").write_text(text.replace(old, new, 1), encoding)
        return read_settings(tmp_path / "bridge.yaml")

    return read_edited


def test_the_example(read):
    settings = read()
    forklift, tugger = settings.vehicles
    assert (settings.broker.address, settings.broker.tls) == ("127.0.0.1:1883", None)
    assert (tugger.topic("order"), tugger.dialect.version) == ("uagv/v2/example/T-001/order", "2.0.0")
    assert (forklift.layout.places["rack"], tugger.layout) == (Approach("N3", ("N2",)), None)
    assert forklift.layout.edge_ids["N2", "N1"] == "E12"
    assert forklift.layout.nodes["N3"].theta == pytest.approx(math.pi / 2)


def test_values_stay_as_they_are_written(read):
    more = "serial_number: 0010\n    offline_timeout: inf\n    accept_timeout: 2 min\n    topic_prefix: site/agv/v2/"
    vehicle = read("serial_number: F-001", more).vehicles[0]
    assert vehicle.topic("state") == "site/agv/v2/example/0010/state"
    assert (vehicle.offline_timeout, vehicle.accept_timeout) == (math.inf, 120)


def test_tls_has_its_own_port_and_checks_the_brokers_name(read):
    broker = read("port: 1883", "tls: true").broker
    assert (broker.port, broker.tls.check_hostname) == (8883, True)


@pytest.mark.parametrize("source", [f"password: ' {SECRET}'", "password_file: word.txt", "password_env: WORD"])
def test_a_password_is_read_exactly_and_never_printed(read, tmp_path, monkeypatch, source):
    (tmp_path / "word.txt").write_text(f" {SECRET}\r\n")
    monkeypatch.setenv("WORD", f" {SECRET}")
    settings = read("port: 1883", f"username: operator\n  {source}")
    assert (settings.broker.username, settings.broker.password) == ("operator", f" {SECRET}")
    assert not re.search(f"{SECRET}|operator", repr(settings))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(
            ("port: 1883", f"username: u\n  {line}")
            for line in (
                f"password:{SECRET}",
                f"password: *{SECRET}",
                f"password: !{SECRET}",
                f"password: [{SECRET}]",
                f"password: '{SECRET}",
                f"password_env: {SECRET}",
                f"password_file: {SECRET}",
                f"pasword: {SECRET}",
                f"password: a #{SECRET}",
                f"password {SECRET}:",
                f"password={SECRET}: 1",
                f"port_s: {SECRET}",
                f"{SECRET}:",
                f"tls: {{key_password: it's,{SECRET}}}",
            )
        ),
        ("port: 1883", f"port: 1883\n    password:{SECRET}"),
        ("127.0.0.1", f"mqtt://u:{SECRET}@localhost"),
        ("host: 127.0.0.1\n  port: 1883", f"mqtt://u:{SECRET}@localhost"),
        ("version: 2.0", f"version: 2.0\n      password:{SECRET}"),
        (EXAMPLE, SECRET),
    ],
    ids=lambda text: text[-30:],
)
def test_no_mistake_quotes_a_credential(read, old, new):
    with pytest.raises(InputError) as refusal:
        read(old, new)
    assert SECRET not in str(refusal.value)


def test_a_guessed_code_page_quotes_no_credential(read):
    with pytest.warns(UserWarning, match="cp1252") as warned:
        read("port: 1883", f"username: u\n  password: {SECRET}é", "cp1252")
    assert not any(SECRET in str(warning.message) for warning in warned)


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        (EXAMPLE, "", 1, "'broker' and 'robots'"),
        ("port: 1883", "port: 99999", 4, "1 to 65535"),
        ("port: 1883", "usrname: u", 4, "unknown key 'usrname'. Write 'username'"),
        ("port: 1883", "password: x", 3, "Add 'username'"),
        ("port: 1883", "tls: maybe", 4, "true, false"),
        ("port: 1883", "tls: {ca_file: nowhere.pem}", 4, "names no file"),
        ("port: 1883", "tls: {ca_file: bridge.yaml}", 4, "holds no certificate"),
        ("port: 1883", "tls: {cert_file: bridge.yaml}", 4, "PEM"),
        ("uagv/v2", "uagv/+", 9, "holds '+'"),
        ("F-001", "F/001", 14, "holds '/'"),
        ("version: 2.0", "version: 3.0", 15, "Write 2.0 or 2.1"),
        ("    map: hall\n", "", 13, "has no 'map'"),
        ("layout: aisles", "layout: aisle", 17, "Write 'aisles'"),
        ("layout: aisles", "tolerance: 0", 17, "above 0"),
        ("T-001", "F-001", 18, "are the same vehicle"),
        ("tugger:", "forklift!:", 18, "share the topic name"),
        ("[N1, N2]", "[N1]", 32, "must join two nodes"),
        ("node: N3, via: [N2]", "node: N3, via: [N7]", 36, "no node 'N7'"),
        ("node: N3, via: [N2]", "node: N3, via: [N2, N3]", 36, "twice"),
        ("node: N4", "node: N3", 37, "at one point"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_mistake_has_its_file_line_and_mend(read, old, new, line, words):
    with pytest.raises(InputError) as refusal:
        read(old, new)
    (problem,) = refusal.value.problems
    assert (Path(problem.path).name, problem.line) == ("bridge.yaml", line)
    assert words in str(problem)


def test_the_manuals_examples(read, monkeypatch):
    monkeypatch.setenv("BROKER_PASSWORD", SECRET)
    file, layouts, _ = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs" / "vda5050.md").read_text(), re.DOTALL)
    (forklift,) = read("map: hall", "map: hall, layout: aisles", text=file + layouts).vehicles
    assert forklift.layout.places["rack"].nodes_after("N4") == ("N3",)
