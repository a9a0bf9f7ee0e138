"""The MQTT client against a real mosquitto, with TLS and a password."""

import subprocess
import sys

import pytest
from support.vda5050_rig import Mosquitto, wait_until

from pstn_dispatch.fleet.vda5050.broker import Broker, Connected, Received
from pstn_dispatch.fleet.vda5050.messages import Message
from pstn_dispatch.fleet.vda5050.settings import BrokerSettings
from pstn_dispatch.fleet.vda5050.settings_file import read_settings
from pstn_dispatch.plan.errors import InputError

SECRET = "hunter2"
TLS = "{ca_file: broker.pem, cert_file: bridge.pem, key_file: bridge.key}"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made = tmp_path_factory.mktemp("broker")
    certify = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -addext subjectAltName=IP:127.0.0.1"
    commands = [f"{certify} -subj /CN={name} -keyout {name}.key -out {name}.pem" for name in ("broker", "bridge")]
    for command in (*commands, f"mosquitto_passwd -c -b passwords operator {SECRET}"):
        subprocess.run(command.split(), cwd=made, check=True, capture_output=True)
    return made


@pytest.fixture(scope="module")
def mosquitto(folder):
    files = {"cafile": "bridge.pem", "certfile": "broker.pem", "keyfile": "broker.key", "password_file": "passwords"}
    options = ["require_certificate true", *(f"{option} {folder / name}" for option, name in files.items())]
    with Mosquitto(folder, "\n".join(options)) as running:
        yield running


@pytest.fixture
def connect(folder, mosquitto):
    opened = []

    def open_client(password=SECRET, tls=TLS):
        (folder / "bridge.yaml").write_text(
            f"broker: {{host: 127.0.0.1, port: {mosquitto.port}, tls: {tls},\n"
            f"  username: operator, password: {password}}}\n"
            "robots: {agv: {manufacturer: acme, serial_number: 7, version: 2.1, map: hall}}"
        )
        opened.append(Broker(read_settings(folder / "bridge.yaml").broker, {"echo": 0}, lambda: None))
        return opened[-1]

    yield open_client
    for client in opened:
        client.close()


def next_of(client, kind=tuple):
    return wait_until(lambda: [event for event in client.events() if isinstance(event, kind)])[0]


def test_it_subscribes_again_after_a_restart_and_drops_what_was_published_meanwhile(connect, mosquitto):
    client = connect()
    assert next_of(client) == Connected([])
    mosquitto.kill()
    assert next_of(client).why
    client.publish(Message("echo", "stale"))
    mosquitto.start()
    next_of(client, Connected)
    client.publish(Message("echo", "fresh"))
    assert next_of(client) == Received("echo", b"fresh", False)


def test_a_wrong_password_is_told(connect):
    assert next_of(connect(password="wrong")).why == "it refuses the bridge: Not authorized"


def test_a_broker_with_an_unknown_certificate_is_not_trusted(connect):
    assert "certificate verify failed" in next_of(connect(tls=TLS.replace("broker.pem", "bridge.pem"))).why


def test_a_missing_paho_is_told(monkeypatch, mosquitto):
    monkeypatch.setitem(sys.modules, "paho", None)
    monkeypatch.setitem(sys.modules, "paho.mqtt.client", None)
    with pytest.raises(InputError, match="needs paho-mqtt"):
        Broker(BrokerSettings("127.0.0.1", mosquitto.port), {}, lambda: None)
