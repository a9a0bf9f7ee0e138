"""The `vda5050_bridge` executable, which stands for any number of VDA 5050 vehicles."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path

from rclpy.node import Node

from pstn_dispatch.fleet.vda5050.broker import Broker, Connected, Received
from pstn_dispatch.fleet.vda5050.memory import Memory
from pstn_dispatch.fleet.vda5050.messages import SUBSCRIPTIONS
from pstn_dispatch.fleet.vda5050.settings import VehicleSettings
from pstn_dispatch.fleet.vda5050.settings_file import read_settings
from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.user_warnings import warnings_to
from pstn_dispatch.ros.parameters import declare, parameter
from pstn_dispatch.ros.process import plain, run_node, steady_timer
from pstn_dispatch.ros.robot_link import HEARTBEAT_PERIOD
from pstn_dispatch.ros.vda5050.vehicle_link import VehicleLink

TURNS = 5  # the vehicles take turns, so that no command waits behind a whole fleet's heartbeats


@dataclass(frozen=True)
class BridgeParameters:
    config: str = parameter("", "The YAML file of the broker and the vehicles.")
    state_dir: str = parameter("", "Where commands in hand outlast a restart. Empty means a folder in ROS_HOME.")


class Vda5050Node(Node):
    """Turns start commands into VDA 5050 orders, and the vehicles' states into arrivals.

    For each vehicle it has the ROS topics of `RobotLink`. On MQTT it publishes `order` and `instantActions`,
    and subscribes to `state`, `connection` and `visualization`.
    """

    def __init__(self) -> None:
        super().__init__("vda5050_bridge")
        self._resources = ExitStack()  # rclpy also destroys a node whose parameters were refused
        parameters = declare(self, BridgeParameters)
        if not parameters.config:
            raise InputError([Problem(None, None, "the parameter 'config' is empty", "Give the bridge's YAML file")])
        with warnings_to(lambda text: self.get_logger().warning(plain(text))):
            settings = read_settings(os.path.expanduser(parameters.config))
        self._address = settings.broker.address
        self._last_outage = ""
        memories = [self._open_memory(vehicle, parameters.state_dir) for vehicle in settings.vehicles]
        wanted = {vehicle.topic(name): qos for vehicle in settings.vehicles for name, qos in SUBSCRIPTIONS.items()}
        alarm = self.create_guard_condition(self._take_events)
        self._broker = Broker(settings.broker, wanted, alarm.trigger)
        self._resources.callback(self._broker.close)
        self._links = {
            vehicle.topic(""): VehicleLink(self, vehicle, memory, self._broker.publish)
            for vehicle, memory in zip(settings.vehicles, memories, strict=True)
        }
        self._turns = cycle([list(self._links.values())[first::TURNS] for first in range(TURNS)])
        steady_timer(self, HEARTBEAT_PERIOD / TURNS, self._tick)

    def destroy_node(self) -> None:
        self._resources.close()  # the vehicles drive on, and the next process takes their orders up
        super().destroy_node()

    def _open_memory(self, vehicle: VehicleSettings, state_dir: str) -> Memory | None:
        folder = Path(os.path.expanduser(state_dir or f"{os.environ.get('ROS_HOME') or '~/.ros'}/pstn_dispatch"))
        try:
            memory = Memory(folder, f"{self._address}/{vehicle.topic('')}", f"{self.get_namespace()} {vehicle.robot}")
        except BlockingIOError:
            message = f"another bridge on this host commands the vehicle of {vehicle.robot!r}"
            raise InputError([Problem(None, None, message, "Stop that one first")]) from None
        except OSError as error:
            why = f"{error.filename or folder}: {error.strerror}"
            self.get_logger().warning(
                plain(f"a restart of the bridge will cost the attempts in hand: {why}"), once=True
            )
            return None
        self._resources.callback(memory.close)
        return memory

    def _tick(self) -> None:
        self._take_events()  # no time-out may pass while its answer waits
        for link in next(self._turns):
            link.tick()
            link.beat()

    def _take_events(self) -> None:
        for event in self._broker.events():
            if isinstance(event, Received):
                vehicle, slash, name = event.topic.rpartition("/")
                if link := self._links.get(vehicle + slash):
                    link.hear(name, event.payload, event.retained)
                continue
            if isinstance(event, Connected):
                self._log_connection(event.refused)
            else:
                self._log_outage(event.why)
            for link in self._links.values():
                link.on_broker(isinstance(event, Connected))

    def _log_connection(self, refused: list[str]) -> None:
        self._last_outage = ""
        self.get_logger().info(f"connected to the broker at {self._address}")
        for topic in refused:
            self.get_logger().warning(plain(f"the broker does not let the bridge subscribe to {topic}"))

    def _log_outage(self, why: str) -> None:
        if why != self._last_outage:
            self._last_outage = why
            self.get_logger().warning(plain(f"no connection to the broker at {self._address}, trying on: {why}"))


def main(args: Sequence[str] | None = None) -> int:
    return run_node(Vda5050Node, args)


if __name__ == "__main__":
    sys.exit(main())
