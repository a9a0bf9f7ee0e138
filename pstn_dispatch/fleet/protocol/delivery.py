"""What is known of a command's way to its robot."""

from __future__ import annotations

import math
from dataclasses import dataclass


@dataclass
class Delivery:
    """How far the open attempt has got, in steady seconds. A restart of the dispatcher forgets this."""

    first_sent: float = -math.inf
    last_sent: float = -math.inf
    to_a_person: bool = False  # when it was first sent, no robot listened
    on_the_way: bool = False  # a copy of the command may be in the network
    echoed: float | None = None
    denied: float | None = None  # since when heartbeats have lacked the echo that they once had
    held_since: float | None = None
    reported_over: float | None = None  # since when heartbeats have said that it has ended
    released: float = -math.inf  # the plan's time at which the last hold ended
    untaken_in_pause: bool = False  # a heartbeat from within this pause lacked the echo
    cancelled: float | None = None
    cancel_reason: str = ""
