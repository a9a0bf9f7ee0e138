"""Keeps the command that a vehicle has in hand across a restart of the bridge."""

from __future__ import annotations

import fcntl
import hashlib
import json
import os
from pathlib import Path
from typing import NamedTuple

from pstn_dispatch.fleet.protocol.messages import Key
from pstn_dispatch.fleet.vda5050.task import Command, Goal

_HOST_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")
_VERSION = 1


class InHand(NamedTuple):
    """A command, with the boot id of the link that took it and the steady time at which that link began."""

    command: Command
    boot_id: str
    booted: float


class Memory:
    """One vehicle's file, which one process holds at a time: another gets `BlockingIOError`.

    It is believed only until the host reboots, when the steady clock begins anew and the last write may be lost.
    `vehicle` tells the vehicle from all others, and `robot` is its full name towards the dispatcher.
    """

    def __init__(self, folder: Path, vehicle: str, robot: str) -> None:
        self._context = [_VERSION, _HOST_BOOT_ID.read_text().strip(), robot]
        folder.mkdir(parents=True, exist_ok=True)
        self.path = folder / f"{hashlib.sha256(vehicle.encode()).hexdigest()[:16]}.json"
        self._file = os.open(self.path, os.O_RDWR | os.O_CREAT, 0o600)
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            self.close()
            raise

    def recall(self) -> InHand | None:
        try:
            context, ((key, goal, payload), boot_id, booted) = json.loads(self.path.read_bytes())
            if context == self._context:
                return InHand(Command(Key(*key), goal and Goal(*goal), payload), boot_id, booted)
        except (ValueError, TypeError):
            pass  # empty, or cut short
        self.forget()
        return None

    def keep(self, in_hand: InHand) -> None:
        self.forget()
        os.pwrite(self._file, json.dumps([self._context, in_hand]).encode(), 0)

    def forget(self) -> None:
        os.ftruncate(self._file, 0)

    def close(self) -> None:
        os.close(self._file)
