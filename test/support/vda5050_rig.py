"""A real mosquitto on loopback, the virtual vehicles of vda-5050-lib, and a tap on all that they say."""

import json
import os
import shutil
import socket
import subprocess
import time
from pathlib import Path

from pstn_dispatch.fleet.vda5050.broker import Broker, Connected, Received
from pstn_dispatch.fleet.vda5050.messages import Message
from pstn_dispatch.fleet.vda5050.settings import BrokerSettings

ROOT = Path(__file__).parents[2]
RUN_VEHICLE = ["bash", str(ROOT / "test" / "virtual_vehicles" / "run")]
STARTS = {"F-001": (0, 0), "T-001": (10, -3)}
PATIENCE = 120


def wait_until(condition):
    give_up = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < give_up, "still waiting"
        time.sleep(0.02)
    return result


class Mosquitto:
    def __init__(self, folder, options="allow_anonymous true"):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self._file = folder / "mosquitto.conf"
        # Started as root, it would become a user who cannot read the test's files.
        self._file.write_text(f"user root\nlog_dest none\nlistener {self.port} 127.0.0.1\n{options}\n")
        self.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        program = shutil.which("mosquitto", path=os.environ["PATH"] + ":/usr/sbin")
        assert program, "These tests need a broker. On Debian and Ubuntu: sudo apt install mosquitto"
        self._process = subprocess.Popen([program, "-c", self._file])
        wait_until(self._is_listening)

    def kill(self):
        self._process.kill()
        self._process.wait()

    def _is_listening(self):
        assert self._process.poll() is None, "mosquitto has stopped"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class VirtualVehicle:
    """`orders` and `actions` are what the vehicle itself says that it has begun, over all its lives."""

    def __init__(self, port, serial_number, folder, time_lapse):
        self._command = [*RUN_VEHICLE, *map(str, (port, serial_number, *STARTS[serial_number]))]
        self._diary = folder / f"{serial_number}.jsonl"
        self.start(time_lapse)

    @property
    def orders(self):
        return self._told("order")

    @property
    def actions(self):
        return self._told("action")

    def start(self, time_lapse):
        command = [*self._command, str(time_lapse)]
        with self._diary.open("a") as diary:
            self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=diary, bufsize=0)

    def kill(self):
        self._process.kill()
        self._process.communicate()

    def change(self, **state):
        self._process.stdin.write(json.dumps(state).encode() + b"\n")

    def _told(self, kind):
        return [news[kind] for news in map(json.loads, self._diary.read_text().split("\n")[:-1]) if kind in news]


class Tap:
    def __init__(self, port):
        self._events = []
        self._broker = Broker(BrokerSettings("127.0.0.1", port), {"uagv/#": 0}, lambda: None)
        wait_until(lambda: any(isinstance(event, Connected) for event in self._all_events()))

    def heard(self, serial_number, topic):
        received = [event for event in self._all_events() if isinstance(event, Received)]
        return [json.loads(event.payload) for event in received if event.topic.endswith(f"/{serial_number}/{topic}")]

    def publish(self, serial_number, topic, payload):
        self._broker.publish(Message(f"uagv/v2/example/{serial_number}/{topic}", payload))

    def close(self):
        self._broker.close()

    def _all_events(self):
        self._events += self._broker.events()
        return self._events


class Hall:
    """The broker, and the bridge's file, of the example in config/. Vehicles join when a test asks for them."""

    def __init__(self, folder):
        subprocess.run(RUN_VEHICLE, check=True, timeout=600)
        self.folder, self.vehicles = folder, []
        self.broker = Mosquitto(folder)
        self.tap = Tap(self.broker.port)
        self.config = folder / "vda5050.yaml"
        self.config.write_text((ROOT / "config" / "vda5050.yaml").read_text().replace("1883", str(self.broker.port)))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.tap.close()
        for process in (*self.vehicles, self.broker):
            process.kill()

    def vehicle(self, serial_number, time_lapse=5):
        self.vehicles.append(VirtualVehicle(self.broker.port, serial_number, self.folder, time_lapse))
        return self.vehicles[-1]

    def bridge(self, graph, state_dir="state"):
        return graph.start("vda5050_node", config=self.config, state_dir=self.folder / state_dir)
