"""The dispatcher node's services."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

from rclpy.node import Node
from std_srvs.srv import Trigger

from pstn_dispatch.dispatch.admission import load_plan
from pstn_dispatch.plan.errors import InputError
from pstn_dispatch.plan.formats.reading import parse_plan
from pstn_dispatch.plan.model import Plan
from pstn_dispatch.plan.user_warnings import warnings_to
from pstn_dispatch.ros.dispatcher.loaded_run import LoadedRun
from pstn_dispatch.ros.dispatcher.node_log import NodeLog, listed
from pstn_dispatch.solve.consistency import require_consistent
from pstn_dispatch.srv import LoadPlan

Answer = tuple[bool, str]


class RunHost(Protocol):
    """What the services need of the node."""

    loaded: LoadedRun | None
    log: NodeLog

    def load_next(self, plan: Plan, policy: str, journal: str) -> LoadedRun: ...

    def work(self) -> None: ...

    def work_and_publish(self) -> None: ...


class DispatcherServices:
    """Each answers with whether it did anything, and with a sentence. A refusal changes nothing."""

    def __init__(self, node: Node, host: RunHost) -> None:
        self._host = host
        for name, action in {"start": _start, "pause": _pause, "resume": _resume, "abort": _abort}.items():
            node.create_service(Trigger, f"dispatcher/{name}", partial(self._trigger, action))
        node.create_service(LoadPlan, "dispatcher/load_plan", self._load_plan)

    def _trigger(self, action: Callable[[LoadedRun], Answer], _: Any, response: Any) -> Any:
        loaded = self._host.loaded
        if loaded is None:
            response.success, response.message = False, "no plan is loaded"
        elif loaded.run.finished or loaded.run.stopping:
            response.success, response.message = False, "the run is over or is being stopped"
        else:
            response.success, response.message = action(loaded)
        return self._answered(response)

    def _load_plan(self, request: Any, response: Any) -> Any:
        before = self._host.loaded
        if before and (objection := _objection_to_replacing(before)):
            response.message = objection
        elif bool(request.path) == bool(request.text):
            response.message = "give either path or text"
        else:
            note = f" in place of run {before.run.run_id}" if before and not before.run.finished else ""
            try:
                with warnings_to(self._host.log.warning):
                    plan = load_plan(request.path) if request.path else parse_plan(request.text)
                require_consistent(plan)
                loaded = self._host.load_next(plan, request.policy, request.journal)
                response.success, response.message, response.run_id = True, f"loaded a plan{note}", loaded.run.run_id
            except (InputError, OSError) as error:
                response.message = str(error)
        return self._answered(response)

    def _answered(self, response: Any) -> Any:
        host = self._host
        if response.success:
            host.work_and_publish()
            if host.loaded and host.loaded.run.journal_is_behind:
                response.message += "; the journal cannot be written, so a resumed run may not know of this"
            host.log.info(response.message)
        else:
            host.log.warning(f"refused a service call: {response.message}")
        return response


def _start(loaded: LoadedRun) -> Answer:
    if loaded.run.commanding:
        return False, "the run has already started"
    if loaded.has_rival:
        return False, "another dispatcher has these robots"
    loaded.start()
    return True, "started" if loaded.run.commanding else f"will start; for now it is {loaded.blocking_reason}"


def _pause(loaded: LoadedRun) -> Answer:
    run = loaded.run
    if not run.has_begun or run.paused:
        return False, "the run is not running"
    run.pause()
    unsure = run.unacknowledged()
    note = f"; {listed(unsure)} may have set off unheard" if unsure else ""
    return True, f"paused: tasks that are underway go on, and no other starts{note}"


def _resume(loaded: LoadedRun) -> Answer:
    run = loaded.run
    if run.journal_error:
        return False, str(run.journal_error)
    if not run.paused:
        return False, "the run is not paused"
    run.unpause()
    return True, "resumed"


def _abort(loaded: LoadedRun) -> Answer:
    loaded.abort("dispatcher/abort was called")
    return True, "aborting: what is underway is cancelled"


def _objection_to_replacing(loaded: LoadedRun) -> str:
    run = loaded.run
    if run.journal_error:
        return str(run.journal_error)
    if run.has_begun and not run.finished:
        return "a run is underway; wait for its end, or call dispatcher/abort"
    return ""
