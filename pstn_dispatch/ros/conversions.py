"""Between ROS messages and the objects of the protocol."""

from __future__ import annotations

import math
from typing import Any

from geometry_msgs.msg import PoseStamped

import pstn_dispatch.msg as msg
from pstn_dispatch.dispatch.protocol.messages import Arrival, Cancel, Heartbeat, Key, Outcome, Receipt, Start
from pstn_dispatch.plan.model import Place, Task


def key_from_ros(message: Any) -> Key:
    return Key(message.run_id, message.task, message.attempt)


def outcome_from_ros(outcome: int) -> Outcome:
    return Outcome(outcome) if outcome in tuple(Outcome) else Outcome.FAILED


def place_to_ros(place: Place) -> PoseStamped:
    goal = PoseStamped()
    goal.header.frame_id = place.frame
    goal.pose.position.x, goal.pose.position.y = float(place.x), float(place.y)
    goal.pose.orientation.z, goal.pose.orientation.w = math.sin(place.yaw / 2), math.cos(place.yaw / 2)
    return goal


def start_to_ros(start: Start, task: Task) -> msg.StartCommand:
    command = msg.StartCommand(**start.key._asdict(), boot_id=start.boot_id, payload=task.payload)
    if task.goal is not None:
        command.has_goal, command.goal = True, place_to_ros(task.goal)
    return command


def start_from_ros(command: msg.StartCommand) -> Start:
    return Start(key_from_ros(command), command.boot_id)


def cancel_to_ros(cancel: Cancel) -> msg.CancelCommand:
    return msg.CancelCommand(**cancel.key._asdict(), boot_id=cancel.boot_id, reason=cancel.reason)


def cancel_from_ros(command: msg.CancelCommand) -> Cancel:
    return Cancel(key_from_ros(command), command.boot_id, command.reason)


def receipt_to_ros(receipt: Receipt) -> msg.Receipt:
    return msg.Receipt(**receipt.key._asdict())


def arrival_to_ros(arrival: Arrival) -> msg.Arrival:
    return msg.Arrival(**arrival.key._asdict(), outcome=int(arrival.outcome), age=arrival.age, detail=arrival.detail)


def arrival_from_ros(arrival: msg.Arrival) -> Arrival:
    return Arrival(key_from_ros(arrival), outcome_from_ros(arrival.outcome), arrival.age, arrival.detail)


def heartbeat_to_ros(heartbeat: Heartbeat) -> msg.RobotState:
    echo = heartbeat.key._asdict() if heartbeat.key else {}
    return msg.RobotState(boot_id=heartbeat.boot_id, uptime=heartbeat.uptime, ended=heartbeat.ended, **echo)


def heartbeat_from_ros(state: msg.RobotState) -> Heartbeat:
    return Heartbeat(state.boot_id, state.uptime, key_from_ros(state) if state.task else None, state.ended)
