"""Loading the solver's compiled code before a shift begins, so that its first order is as quick as any."""

from __future__ import annotations

import threading

from pstn_dispatch.dispatch.dispatcher import Dispatcher
from pstn_dispatch.dispatch.estimate import chance_on_time
from pstn_dispatch.plan.durations import Uniform
from pstn_dispatch.plan.model import Constraint, Plan, Station, Task


def start_warm_up(policy: str) -> threading.Thread:
    """On a thread, because after an install it takes a minute, in which the node should still answer."""
    thread = threading.Thread(target=_play_two_orders, args=(policy,), name="warm-up", daemon=True)
    thread.start()
    return thread


def _play_two_orders(policy: str) -> None:
    tasks = (Task("far", "a", Uniform(20, 40)), Task("near", "b", Uniform(5, 10), uses=("dock",)))
    meeting = Constraint("meet", "far.end", "near.end", -10, 10)
    order = Plan("warm_up", tasks, (meeting,), deadline=100, stations={"dock": Station("dock")})
    dispatcher = Dispatcher(Plan("site", ()), policy)
    names = [dispatcher.submit(order, 0.0, robots={"a": f"a{pair}", "b": f"b{pair}"}) for pair in (1, 2)]
    for now in (0.0, 15.0, 30.0):
        dispatcher.observe_progress(f"{names[0]}/far.end", now / 35, now)
        dispatcher.step(now)
        dispatcher.outlook()
        for name in names:
            chance_on_time(dispatcher, name)
