"""Driving by Nav2's NavigateToPose action."""

from __future__ import annotations

import time
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from action_msgs.msg import GoalStatus
from rclpy.node import Node

from pstn_dispatch.msg import Arrival
from pstn_dispatch.ros.process import steady_timer
from pstn_dispatch.ros.robot.action_link import ActionLink
from pstn_dispatch.ros.robot.nav2_errors import describe_abort
from pstn_dispatch.ros.robot.navigator import POLL_PERIOD, Drive
from pstn_dispatch.ros.robot.progress import PathProgress

RESEND_PERIOD = 0.5  # after a rejection
ASK_PERIOD = 0.5  # between questions to a server that is silent about the goal
NOT_TAKEN = "cancelled before Nav2 took the goal"


@dataclass
class _Offer:
    """One sending of the goal."""

    servers: frozenset[bytes]  # those listed at the time
    heard_at: float = field(default_factory=time.monotonic)  # the sending, then the last sign that a server has it
    asked_at: float = 0.0
    accepted: bool = False
    denied_at: float | None = None  # when a server first said that it does not have it


@dataclass
class _Underway:
    drive: Drive
    goal: Any
    progress: PathProgress
    began_at: float = field(default_factory=time.monotonic)
    offer: _Offer | None = None
    offer_at: float = 0.0
    rejected: bool = False
    navigated: bool = False
    cancelled: bool = False


class ActionNavigator:
    """Sends each goal to a NavigateToPose server, and reports its progress and how it ends.

    A goal is offered again, for `stack_timeout` seconds, only when it is known not to be running: the server
    rejected it, as Nav2 does until it is active, or never answered it and says that it does not have it.
    A goal that was accepted is never offered again. If the server forgets it, the drive fails.
    """

    def __init__(self, node: Node, action_type: Any, action: str, *, behavior_tree: str, stack_timeout: float) -> None:
        self._logger = node.get_logger()
        self._action_type, self._behavior_tree, self._timeout = action_type, behavior_tree, stack_timeout
        self._server = ActionLink(node, action_type, action, self._on_active, self._on_feedback)
        self._underway: _Underway | None = None
        steady_timer(node, POLL_PERIOD, self._poll)

    def start(self, drive: Drive) -> None:
        self._server.withdraw()
        goal = self._action_type.Goal(pose=drive.goal, behavior_tree=self._behavior_tree)
        self._underway = _Underway(drive, goal, PathProgress(drive.goal))
        self._poll()

    def cancel(self) -> None:
        if (underway := self._underway) is None:
            return
        underway.cancelled = True
        if underway.offer is None:
            self._end(underway, Arrival.CANCELLED, NOT_TAKEN)
        else:
            self._server.cancel()

    def describe_absence(self) -> str:
        return "" if self._server.is_ready() else f"the action server {self._server.name} is not there"

    def _poll(self) -> None:
        if (underway := self._underway) is None:
            return
        now, offer, ready = time.monotonic(), underway.offer, self._server.is_ready()
        if offer is not None and offer.accepted:
            overdue = not ready and now - offer.heard_at > self._timeout
        else:
            overdue = now - underway.began_at > self._timeout
        if overdue:
            self._give_up(underway, ready)
        elif not ready:
            self._logger.warning(f"waiting for the action server {self._server.name}", throttle_duration_sec=5.0)
        elif offer is None:
            if now >= underway.offer_at:
                underway.offer = _Offer(self._server.servers())
                self._server.send(underway.goal, partial(self._on_answer, underway))
        elif now - max(offer.heard_at, offer.asked_at) > ASK_PERIOD:
            self._ask(underway, offer)

    def _give_up(self, underway: _Underway, ready: bool) -> None:
        if underway.offer is not None and underway.offer.accepted:
            why = "is gone. Nav2's controller may still be driving"
        elif not ready:
            why = "is not there. Start Nav2, or set the parameter 'action'"
        elif underway.rejected:
            why = "still rejects the goal. Check that Nav2 is active"
        else:
            why = "has not answered the goal"
        self._server.withdraw()
        self._end(underway, Arrival.FAILED, f"after {self._timeout:g} s, the action server {self._server.name} {why}")

    def _ask(self, underway: _Underway, offer: _Offer) -> None:
        """Ask for the result. Asking again reaches a restarted server, and makes up for a lost answer."""
        offer.asked_at = time.monotonic()
        self._server.ask_result(partial(self._on_result, underway, offer, offer.asked_at))
        if underway.cancelled:
            self._server.cancel()

    def _on_answer(self, underway: _Underway, accepted: bool) -> None:
        if accepted:
            self._on_active()
            return
        self._server.forget()
        underway.rejected = True
        self._offer_again(underway, "rejected the goal", RESEND_PERIOD)

    def _on_active(self) -> None:
        if (underway := self._underway) is None or (offer := underway.offer) is None:
            return
        offer.heard_at = time.monotonic()
        if not offer.accepted:
            offer.accepted = True
            self._ask(underway, offer)

    def _on_feedback(self, feedback: Any) -> None:
        if (underway := self._underway) is None:
            return
        underway.navigated = True
        share = underway.progress.update(feedback.current_pose, feedback.distance_remaining, time.monotonic())
        if share is not None:
            underway.drive.report_progress(share)

    def _on_result(self, underway: _Underway, offer: _Offer, asked_at: float, response: Any) -> None:
        # Only the status tells success: an abort can carry error code 0.
        if response.status == GoalStatus.STATUS_SUCCEEDED:
            self._end(underway, Arrival.SUCCEEDED, "")
        elif response.status == GoalStatus.STATUS_CANCELED:
            detail = "cancelled" if underway.cancelled else "someone else cancelled the goal"
            self._end(underway, Arrival.CANCELLED, detail)
        elif response.status == GoalStatus.STATUS_ABORTED:
            detail = describe_abort(response.result, underway.goal, navigated=underway.navigated)
            self._end(underway, Arrival.FAILED, detail)
        elif asked_at >= offer.heard_at:  # otherwise the goal has shown up since the question
            self._on_denial(underway, offer, asked_at)

    def _on_denial(self, underway: _Underway, offer: _Offer, asked_at: float) -> None:
        if offer.accepted:
            self._server.withdraw()
            detail = "Nav2 no longer knows the goal, as after a restart. Its controller may still be driving"
            self._end(underway, Arrival.FAILED, detail)
        elif offer.denied_at is None:
            offer.denied_at = time.monotonic()  # the question may have overtaken the goal, so it is put once more
        elif asked_at > offer.denied_at and not self._may_be_deciding(offer):
            self._server.withdraw()
            self._offer_again(underway, "never got the goal", 0.0)

    def _may_be_deciding(self, offer: _Offer) -> bool:
        """Whether the denial comes from the very server that was sent the goal, which may only be slow to accept."""
        same_server = len(offer.servers) == 1 and offer.servers == self._server.servers()
        return same_server and time.monotonic() - offer.heard_at < self._timeout / 2

    def _offer_again(self, underway: _Underway, because: str, delay: float) -> None:
        if underway.cancelled:
            self._end(underway, Arrival.CANCELLED, NOT_TAKEN)
            return
        underway.offer, underway.offer_at = None, time.monotonic() + delay
        self._logger.warning(f"{self._server.name} {because}; offering it again", throttle_duration_sec=5.0)

    def _end(self, underway: _Underway, outcome: int, detail: str) -> None:
        self._server.forget()
        self._underway = None
        underway.drive.report_end(outcome, detail)
