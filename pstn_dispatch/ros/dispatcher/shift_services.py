"""The services dispatcher/submit and dispatcher/control."""

from __future__ import annotations

from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node

from pstn_dispatch.fleet.requests import ControlAnswer, OrderAnswer, OrderRequest
from pstn_dispatch.ros import shift_conversions, topics
from pstn_dispatch.ros.dispatcher.preparation import MOST_WAITING, Preparation
from pstn_dispatch.ros.dispatcher.services import RunHost
from pstn_dispatch.ros.dispatcher.shared_services import SharedServices
from pstn_dispatch.srv import Control, SubmitOrder

NOTHING_LOADED = "no plan is loaded"
HOW_TO_STOP = "The services dispatcher/pause and dispatcher/abort still work, on all of them at once."


class ShiftServices:
    """A refusal says why, and changes nothing. `control` also serves a single plan."""

    def __init__(self, node: Node, host: RunHost, shared: SharedServices) -> None:
        self._host, self._shared = host, shared
        self.preparation = Preparation(node, lambda: host.loaded is None or not host.loaded.is_starting_up)
        options = {"qos_profile": topics.REQUESTS, "callback_group": ReentrantCallbackGroup()}
        node.create_service(SubmitOrder, topics.SUBMIT, self._submit, **options)
        node.create_service(Control, topics.CONTROL, self._control, qos_profile=topics.REQUESTS)

    async def _submit(self, request: Any, response: Any) -> Any:
        answer = await self._answer(shift_conversions.order_request_from_ros(request))
        if answer.success:
            self._host.work()
        else:
            self._host.log.warning(f"refused an order: {answer.message}")
        response.success, response.message = answer.success, answer.message
        response.order = shift_conversions.order_to_ros(answer.order)
        return response

    async def _answer(self, request: OrderRequest) -> OrderAnswer:
        if objection := self._shared.objection:
            return OrderAnswer(False, objection)
        if (loaded := self._host.loaded) is None:
            return OrderAnswer(False, f"{NOTHING_LOADED}. Start a shift, with `run SITE --shift` or shift:=true.")
        if self.preparation.is_full:
            return OrderAnswer(False, f"{MOST_WAITING} orders wait for an answer. Submit this one again later.")
        prepared = await self.preparation.prepare(loaded.run, request)
        if self._host.loaded is not loaded:
            return OrderAnswer(False, "another plan was loaded meanwhile. Submit the order again.")
        return OrderAnswer(False, objection) if (objection := self._shared.objection) else loaded.submit(prepared)

    def _control(self, request: Any, response: Any) -> Any:
        host, action = self._host, shift_conversions.control_request_from_ros(request)
        if objection := self._shared.objection:
            answer = ControlAnswer(
                False, f"{objection} {HOW_TO_STOP}" if action.action in ("pause", "abort") else objection
            )
        elif host.loaded is None:
            answer = ControlAnswer(False, NOTHING_LOADED)
        else:
            answer = host.loaded.control(action)
        if answer.success:
            host.work_and_publish()
            host.log.info(answer.message)
        else:
            host.log.warning(f"refused {action.action[:20]!r}: {answer.message}")
        response.success, response.message = answer.success, answer.message
        return response
