"""Finding out that a robot has stopped, after its attempt was ended without its word."""

from __future__ import annotations

import math

from pstn_dispatch.fleet.journal import records
from pstn_dispatch.fleet.ledger import Ledger
from pstn_dispatch.fleet.protocol.channel import Channel
from pstn_dispatch.fleet.protocol.messages import Cancel, Heartbeat, Key
from pstn_dispatch.fleet.protocol.outbox import Outbox
from pstn_dispatch.fleet.protocol.rules import Instant, Rules


class Confirmation:
    """An idle heartbeat proves little, as the command may still be on its way.

    So the cancel is repeated until the robot answers it, which it also does for a command that it never had.
    """

    def __init__(self, channel: Channel, ledger: Ledger, rules: Rules, outbox: Outbox) -> None:
        self._channel, self._robot, self._ledger = channel, channel.robot, ledger
        self._rules, self._outbox = rules, outbox
        self._asked_at = -math.inf
        self._unanswered = 0

    def on_ending(self, key: Key, now: Instant) -> None:
        """The robot has reported the end of that attempt."""
        doubt = self._ledger.unconfirmed.get(self._robot)
        if doubt and key.task == doubt.task and (key.attempt >= doubt.attempt or not key.attempt):
            self._confirm(now)

    def on_heartbeat(self, heartbeat: Heartbeat, now: Instant) -> None:
        doubt, attempt = self._ledger.unconfirmed.get(self._robot), self._channel.attempt
        if doubt is None or heartbeat.busy_with:
            self._unanswered = 0
        elif heartbeat is not self._channel.contact.last or (attempt and attempt.sent_to is not None):
            return
        elif doubt.boot_id not in ("", heartbeat.boot_id):
            self._confirm(now)  # the process that had the command is gone
        elif self._unanswered * self._rules.resend_period > self._rules.outage_timeout:
            self._confirm(now)  # it is idle, and of a kind that answers no such cancel
        elif now.steady - self._asked_at > self._rules.resend_period:
            self._asked_at, self._unanswered = now.steady, self._unanswered + 1
            key = Key(self._ledger.run_id, doubt.task, doubt.attempt)
            self._outbox.send(self._robot, Cancel(key, heartbeat.boot_id, "this attempt is over"))

    def _confirm(self, now: Instant) -> None:
        if not self._ledger.finished:
            self._ledger.write(records.RobotNews(now.plan, self._robot, "stopped"))
