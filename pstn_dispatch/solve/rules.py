"""A reactive strategy as a list of rules, which is what `dc` and `lookahead` both produce."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pstn_dispatch.solve.graph import NONE
from pstn_dispatch.solve.jit import Floats, Ints, kernel
from pstn_dispatch.solve.situation import HAPPENED, PENDING, Situation


class Rules(NamedTuple):
    """`event` waits for `gap` seconds from `after`, or until the event `until` if that comes first."""

    event: Ints
    after: Ints
    gap: Floats
    until: Ints  # NONE if nothing cuts the wait short


def collect_rules(rules: Iterable[tuple[int, int, float, int]]) -> Rules:
    event, after, gap, until = np.array(list(rules), dtype=float).reshape(-1, 4).T
    return Rules(event.astype(np.int64), after.astype(np.int64), gap.copy(), until.astype(np.int64))


@kernel
def release_times(rules: Rules, situation: Situation) -> Floats:
    """When each event's rules let it go if nothing else happens; infinity if they wait for an event."""
    state = situation.state
    release = np.zeros(len(state))
    for rule in range(len(rules.event)):
        event, after, until = rules.event[rule], rules.after[rule], rules.until[rule]
        if until != NONE and state[until] != PENDING:
            continue
        if state[after] == PENDING:
            release[event] = np.inf
        elif state[after] == HAPPENED:
            release[event] = max(release[event], situation.time[after] + rules.gap[rule])
    return release
