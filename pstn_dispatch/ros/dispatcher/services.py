"""The dispatcher node's services."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from std_srvs.srv import Trigger

from pstn_dispatch.dispatch.admission import load_plan
from pstn_dispatch.plan.errors import InputError
from pstn_dispatch.plan.formats.reading import parse_plan
from pstn_dispatch.ros.dispatcher.loaded_run import LoadedRun
from pstn_dispatch.solve.consistency import require_consistent
from pstn_dispatch.srv import LoadPlan

if TYPE_CHECKING:
    from pstn_dispatch.ros.dispatcher_node import DispatcherNode

Answer = tuple[bool, str]


class DispatcherServices:
    """Each answers with whether it did anything, and with a sentence. A refusal changes nothing."""

    def __init__(self, node: DispatcherNode) -> None:
        self._node = node
        actions = {"start": self._start, "pause": self._pause, "resume": self._resume, "abort": self._abort}
        for name, action in actions.items():
            node.create_service(Trigger, f"dispatcher/{name}", partial(self._trigger, action))
        node.create_service(LoadPlan, "dispatcher/load_plan", self._load_plan)

    def _trigger(self, action: Callable[[LoadedRun], Answer], _: Any, response: Any) -> Any:
        loaded = self._node.loaded
        if loaded is None:
            response.success, response.message = False, "no plan is loaded"
        elif loaded.ledger.finished or loaded.ledger.stopping:
            response.success, response.message = False, "the run is over or is being stopped"
        else:
            response.success, response.message = action(loaded)
        return self._answered(response)

    def _start(self, loaded: LoadedRun) -> Answer:
        if loaded.sender.commanding:
            return False, "the run has already started"
        if self._node.others.contested(loaded.plan.robots, by_a_winner=False):
            return False, "another dispatcher has these robots"
        loaded.start_wanted, loaded.yielded = True, False
        loaded.survey(self._node.others)
        return True, "started" if loaded.sender.commanding else f"will start; for now it is {loaded.blocking_reason}"

    def _pause(self, loaded: LoadedRun) -> Answer:
        if not loaded.sender.commanding or loaded.ledger.paused:
            return False, "the run is not running"
        loaded.sender.pause(loaded.now())
        return True, "paused: tasks that are underway go on, and no other starts"

    def _resume(self, loaded: LoadedRun) -> Answer:
        if not loaded.ledger.paused:
            return False, "the run is not paused"
        loaded.sender.unpause(loaded.now())
        return True, "resumed"

    def _abort(self, loaded: LoadedRun) -> Answer:
        loaded.sender.abort(loaded.now(), "dispatcher/abort was called")
        return True, "aborting: what is underway is cancelled"

    def _load_plan(self, request: Any, response: Any) -> Any:
        loaded = self._node.loaded
        if loaded and loaded.ledger.origin is not None and not loaded.ledger.finished:
            response.message = "a run is underway; wait for its end, or call dispatcher/abort"
        elif bool(request.path) == bool(request.text):
            response.message = "give either path or text"
        else:
            try:
                response.run_id = self._load(request).ledger.run_id
                response.success, response.message = True, "loaded a plan"
            except (InputError, OSError) as error:
                response.message = str(error)
        return self._answered(response)

    def _load(self, request: Any) -> LoadedRun:
        plan = load_plan(request.path) if request.path else parse_plan(request.text)
        require_consistent(plan)
        settings = self._node.settings
        journal = request.journal or _unused(settings.journal)
        policy = request.policy or settings.policy
        return self._node.load(plan, replace(settings, policy=policy, journal=journal, resume=False))

    def _answered(self, response: Any) -> Any:
        if response.success:
            self._node.work()
            self._node.status.publish()
            self._node.log.info(response.message)
        else:
            self._node.log.warning(f"refused a service call: {response.message}")
        return response


def _unused(journal: str) -> str:
    """The journal's path; or, if a file is there, one beside it with the time in its name."""
    if not journal or not os.path.lexists(journal):
        return journal
    path = Path(journal)
    return str(path.with_name(f"{path.stem}-{datetime.now():%Y%m%d-%H%M%S-%f}{path.suffix}"))
