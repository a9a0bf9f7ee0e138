"""The connection to the MQTT broker, on paho-mqtt 1.5 or newer."""

from __future__ import annotations

import uuid
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from pstn_dispatch.fleet.vda5050.messages import Message
from pstn_dispatch.fleet.vda5050.settings import BrokerSettings
from pstn_dispatch.plan.errors import InputError, Problem

KEEPALIVE = 10
SHORTEST_RECONNECT_WAIT, LONGEST_RECONNECT_WAIT = 1, 2
REFUSED_SUBSCRIPTION = 0x80
# paho 2 has these words itself.
_REFUSALS = {"2": "Client identifier not valid", "4": "Bad user name or password", "5": "Not authorized"}


class Connected(NamedTuple):
    """`refused` are the topics that the broker does not let us read."""

    refused: list[str]


class Disconnected(NamedTuple):
    why: str


class Received(NamedTuple):
    topic: str
    payload: bytes
    retained: bool


Event = Connected | Disconnected | Received


class Broker:
    """Connects, and reconnects for ever, in a thread of its own, from which it calls `wake` when there are `events`.

    `subscriptions` gives each topic's quality of service. What is published while there is no connection is dropped,
    so no order reaches a vehicle after its time.
    """

    def __init__(self, settings: BrokerSettings, subscriptions: Mapping[str, int], wake: Callable[[], None]) -> None:
        self._subscriptions, self._wake = subscriptions, wake
        self._events: deque[Event] = deque()
        self._refused = False
        self._client = client = _new_client(settings.client_id or f"pstn{uuid.uuid4().hex[:16]}", self._on_failure)
        client.on_connect, client.on_disconnect = self._on_connect, self._on_disconnect
        client.on_subscribe, client.on_message = self._on_subscribe, self._on_message
        if settings.username is not None:
            client.username_pw_set(settings.username, settings.password)
        if settings.tls is not None:
            client.tls_set_context(settings.tls)
        client.reconnect_delay_set(SHORTEST_RECONNECT_WAIT, LONGEST_RECONNECT_WAIT)
        client.connect_async(settings.host, settings.port, KEEPALIVE)
        client.loop_start()

    def events(self) -> Iterator[Event]:
        """Those that have come so far."""
        for _ in range(len(self._events)):
            yield self._events.popleft()

    def publish(self, message: Message) -> None:
        self._client.publish(message.topic, message.payload)

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()

    def _add(self, event: Event) -> None:
        self._events.append(event)
        self._wake()

    def _on_failure(self, error: OSError) -> None:
        self._add(Disconnected(error.strerror or str(error)))

    # paho 2 passes the callbacks more arguments than paho 1, and objects where that passes numbers.
    def _on_connect(self, client: Any, _data: Any, _flags: Any, result: Any, *_: Any) -> None:
        self._refused = result != 0
        if self._refused:
            self._add(Disconnected(f"it refuses the bridge: {_REFUSALS.get(str(result), result)}"))
        else:
            client.subscribe(list(self._subscriptions.items()))

    def _on_subscribe(self, _client: Any, _data: Any, _id: int, results: Any, *_: Any) -> None:
        codes = zip(self._subscriptions, (getattr(result, "value", result) for result in results), strict=False)
        self._add(Connected([topic for topic, code in codes if code >= REFUSED_SUBSCRIPTION]))

    def _on_disconnect(self, *_: Any) -> None:
        if not self._refused:
            self._add(Disconnected("the connection has ended"))

    def _on_message(self, _client: Any, _data: Any, message: Any) -> None:
        self._add(Received(message.topic, message.payload, bool(message.retain)))


def _new_client(client_id: str, on_failure: Callable[[OSError], None]) -> Any:
    try:
        import paho.mqtt.client as paho  # type: ignore[import-not-found,import-untyped]
    except ImportError:
        mend = "Install python3-paho-mqtt, or this package's extra 'vda5050'"
        raise InputError([Problem(None, None, "the VDA 5050 bridge needs paho-mqtt", mend)]) from None

    class Client(paho.Client):
        def reconnect(self) -> Any:
            """paho's own thread calls this, and keeps to itself why it fails."""
            try:
                return super().reconnect()
            except OSError as error:
                on_failure(error)
                raise

    versions = getattr(paho, "CallbackAPIVersion", None)
    options: dict[str, Any] = {"callback_api_version": versions.VERSION2} if versions else {}
    return Client(client_id=client_id, **options)
