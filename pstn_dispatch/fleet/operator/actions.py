"""Whether each of the operator's actions may be done, and the answer to it."""

from __future__ import annotations

from dataclasses import replace

from pstn_dispatch.fleet.history import Deed
from pstn_dispatch.fleet.journal import records
from pstn_dispatch.fleet.operator.on_robots import RobotActions
from pstn_dispatch.fleet.operator.on_tasks import TaskActions
from pstn_dispatch.fleet.operator.replies import NeedlessError, RefusalError
from pstn_dispatch.fleet.protocol.rules import Instant
from pstn_dispatch.fleet.protocol.sender import Sender
from pstn_dispatch.fleet.requests import ACTIONS, ControlAnswer, ControlRequest

LONGEST_REASON, LONGEST_ID, LONGEST_TARGET = 1_000, 200, 1_000
_OF_THE_RUN = ("pause", "resume", "abort")
_OF_TASKS = ("retry", "skip", "fail")


class Operator:
    """Writes an action's record, or refuses before anything has changed."""

    def __init__(self, sender: Sender) -> None:
        self._sender, self._ledger = sender, sender.ledger
        tasks, robots = TaskActions(sender), RobotActions(sender)
        self._handlers = {
            "cancel": tasks.cancel,
            "retry": tasks.retry,
            "skip": tasks.settle,
            "fail": tasks.settle,
            "withdraw": robots.withdraw,
            "restore": robots.restore,
            "reassign": robots.reassign,
            "release": robots.release,
        }

    def act(self, request: ControlRequest, now: Instant) -> ControlAnswer:
        deed, ledger = Deed(request.action, request.target, request.to), self._ledger
        try:
            _require_well_formed(request)
            if earlier := ledger.history.requests.get(request.request_id):
                if earlier != deed:
                    raise RefusalError(f"the request id {request.request_id!r} was used for another request")
                return ControlAnswer(True, "this request was carried out before")
            return ControlAnswer(True, self._carry_out(replace(request, reason=request.reason[:LONGEST_REASON]), now))
        except RefusalError as refusal:
            return ControlAnswer(False, str(refusal))
        except NeedlessError as already:
            if request.request_id and not ledger.finished:
                ledger.write(records.Needless(now.plan, *deed, request.request_id))
            return ControlAnswer(True, str(already))

    def _carry_out(self, request: ControlRequest, now: Instant) -> str:
        ledger, action = self._ledger, request.action
        if action == "abort" and ledger.stopping:
            raise NeedlessError("the run is over" if ledger.finished else "the run is stopping already")
        if ledger.finished or ledger.stopping:
            if action not in _OF_THE_RUN and Deed(action, request.target, request.to) in ledger.history.deeds:
                raise NeedlessError("that was done before, and the run is over")
            raise RefusalError("the run is over" if ledger.finished else "the run is stopping")
        if action in _OF_THE_RUN:
            return self._control_run(request, now)
        self._sender.robots.call_roll(now)
        ledger.dispatcher.advance(now.plan)
        ledger.dispatcher.workload.settle()
        record = records.Action(
            now.plan, action, request.target, request.to, request.stopped, request.reason, request.request_id
        )
        return self._handlers[action](record, now)

    def _control_run(self, request: ControlRequest, now: Instant) -> str:
        ledger, pausing = self._ledger, request.action == "pause"
        if request.action == "abort":
            self._sender.abort(now, request.reason or "aborted by the operator", request.request_id)
            return "the run is aborted, and every task underway is being cancelled"
        if ledger.paused == pausing:
            raise NeedlessError("the run is paused already" if pausing else "the run is not paused")
        ledger.write(records.Control(now.plan, request.action, request.reason, request.request_id))
        if not pausing:
            return "the run goes on"
        unheard = ", ".join(map(repr, self._sender.unacknowledged()))
        note = f"; {unheard} may have set off unheard, with a command that was not acknowledged" if unheard else ""
        return f"paused: no task starts, and those underway are finished{note}"


def _require_well_formed(request: ControlRequest) -> None:
    action = request.action
    if action not in ACTIONS:
        raise RefusalError(f"there is no action {action[:40]!r}. Choose one of {', '.join(ACTIONS)}")
    if len(request.request_id) > LONGEST_ID or max(len(request.target), len(request.to)) > LONGEST_TARGET:
        raise RefusalError(f"a request id has at most {LONGEST_ID} characters, and a name {LONGEST_TARGET:,}")
    if action in _OF_THE_RUN and request.target:
        raise RefusalError(f"{action} is for the whole run, and takes no target. To end one order, cancel it")
    if action not in _OF_THE_RUN and not request.target:
        kind = {"cancel": "order", "release": "station"}.get(action, "task" if action in _OF_TASKS else "robot")
        raise RefusalError(f"{action} needs the name of its {kind}")
    if bool(request.to) != (action == "reassign"):
        raise RefusalError("only reassign takes 'to'" if request.to else "reassign needs the robot that takes the work")
