"""What the dispatcher's end of the protocol has to send and to say."""

from __future__ import annotations

from dataclasses import dataclass, field

from pstn_dispatch.fleet.protocol.messages import ToRobot


@dataclass
class Outbox:
    """Messages by robot, and warnings for the log."""

    messages: list[tuple[str, ToRobot]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def send(self, robot: str, message: ToRobot) -> None:
        self.messages.append((robot, message))

    def warn(self, text: str) -> None:
        self.warnings.append(text)
