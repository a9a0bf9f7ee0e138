"""Time that never goes back, from a clock that may."""

from __future__ import annotations


class ForwardClock:
    """Seconds since `origin`, from readings in nanoseconds.

    When the readings jump back, `origin` moves with them, so that time goes on from where it was.
    A reading of zero is a simulated clock that has not been set, and stops time.
    """

    def __init__(self, origin: int | None = None, elapsed: float = 0.0) -> None:
        self.origin = origin
        self._elapsed = round(elapsed * 1e9)

    def seconds(self, reading: int) -> float:
        if reading != 0:
            if self.origin is None or reading - self.origin < self._elapsed:
                self.origin = reading - self._elapsed
            self._elapsed = reading - self.origin
        return self._elapsed / 1e9
