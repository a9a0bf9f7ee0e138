"""Finding out that a robot has stopped, after its attempt was ended without its word."""

from __future__ import annotations

import math

from pstn_dispatch.fleet.journal import records
from pstn_dispatch.fleet.ledger import Ledger
from pstn_dispatch.fleet.protocol.channel import Channel
from pstn_dispatch.fleet.protocol.messages import Cancel, Heartbeat, Key
from pstn_dispatch.fleet.protocol.outbox import Outbox
from pstn_dispatch.fleet.protocol.rules import Instant, Rules

CONDITION_TIME = 1.0  # steady seconds in which a new process says whether it is available


class Confirmation:
    """An idle heartbeat proves little, as the command may still be on its way.

    So the cancel is repeated until the robot answers it, which it also does for a command that it never had.
    No word counts while it is unavailable: it may be a bridge that has lost touch with its vehicle.
    """

    def __init__(self, channel: Channel, ledger: Ledger, rules: Rules, outbox: Outbox) -> None:
        self._channel, self._robot, self._ledger = channel, channel.robot, ledger
        self._rules, self._outbox = rules, outbox
        self._asked_at = self._heard_at = -math.inf
        self._idle_since: float | None = None

    def on_ending(self, key: Key, now: Instant) -> None:
        """The robot has reported the end of that attempt."""
        doubt = self._ledger.unconfirmed.get(self._robot)
        if doubt and key.task == doubt.task and (key.attempt >= doubt.attempt or not key.attempt):
            self._confirm(now)

    def on_heartbeat(self, heartbeat: Heartbeat, now: Instant) -> None:
        doubt, attempt = self._ledger.unconfirmed.get(self._robot), self._channel.attempt
        contact, is_sent = self._channel.contact, attempt is not None and attempt.sent_to is not None
        if heartbeat is not contact.last:
            return
        if doubt is None or heartbeat.busy_with or contact.why_unavailable or is_sent:
            self._idle_since = None
            return
        if self._idle_since is None or now.steady - self._heard_at > self._rules.silence_timeout:
            self._idle_since = now.steady
        self._heard_at = now.steady
        is_successor = doubt.boot_id not in ("", heartbeat.boot_id)
        # Some kinds of robot answer no such cancel.
        if now.steady - self._idle_since > (CONDITION_TIME if is_successor else self._rules.outage_timeout):
            self._confirm(now)
        elif not is_successor and now.steady - self._asked_at > self._rules.resend_period:
            self._asked_at = now.steady
            key = Key(self._ledger.run_id, doubt.task, doubt.attempt)
            self._outbox.send(self._robot, Cancel(key, heartbeat.boot_id, "this attempt is over"))

    def _confirm(self, now: Instant) -> None:
        self._idle_since = None
        if not self._ledger.finished and not self._channel.contact.why_unavailable:
            self._ledger.write(records.RobotNews(now.plan, self._robot, "stopped"))
