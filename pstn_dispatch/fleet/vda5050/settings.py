"""What the bridge's file says: the broker, and the vehicles."""

from __future__ import annotations

import ssl
from dataclasses import dataclass, field

from pstn_dispatch.fleet.vda5050.dialect import Dialect
from pstn_dispatch.fleet.vda5050.routes import Layout


@dataclass(frozen=True)
class BrokerSettings:
    """How to reach the MQTT broker. Printing it shows no credentials."""

    host: str
    port: int
    tls: ssl.SSLContext | None = None
    username: str | None = field(default=None, repr=False)
    password: str | None = field(default=None, repr=False)
    client_id: str = ""

    @property
    def address(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


@dataclass(frozen=True)
class VehicleSettings:
    """One vehicle, which plans call `robot`. Lengths are metres, and times are seconds."""

    robot: str
    manufacturer: str
    serial_number: str
    dialect: Dialect
    map_id: str
    topic_prefix: str
    frame: str = "map"
    layout: Layout | None = None
    tolerance: float = 0.5
    accept_timeout: float = 30.0
    state_timeout: float = 45.0
    offline_timeout: float = 60.0

    def topic(self, name: str) -> str:
        return f"{self.topic_prefix}/{self.manufacturer}/{self.serial_number}/{name}"


@dataclass(frozen=True)
class BridgeSettings:
    broker: BrokerSettings
    vehicles: tuple[VehicleSettings, ...]
