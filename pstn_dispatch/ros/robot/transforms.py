"""The newest transforms of one TF tree."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from functools import partial
from typing import Any

from geometry_msgs.msg import Point, Pose, PoseStamped, Quaternion, Transform
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from scipy.spatial.transform import Rotation

from pstn_dispatch.ros.robot.geometry import frame_name

# Deep, because each message has only some of the transforms.
MOVING = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


@dataclass(frozen=True)
class Sighting:
    """Where the robot was seen."""

    pose: PoseStamped
    heard_at: float  # monotonic; infinite for what stays true until it is replaced


@dataclass(frozen=True)
class _Link:
    parent: str
    transform: Transform
    heard_at: float


def tf_message_type() -> Any:
    """None where tf2_msgs is not installed, as with ROS 2 from PyPI."""
    try:
        from tf2_msgs.msg import TFMessage
    except ImportError:
        return None
    return TFMessage


class TransformTree:
    """Subscribes to `topic` and `<topic>_static`, and keeps each frame's newest transform.

    Arrival needs no history, so this needs only tf2_msgs. tf2_ros' listener is tied to /tf, and its buffer
    refuses what follows a restart of simulated time.
    """

    def __init__(self, node: Node, message_type: Any, topic: str) -> None:
        self.topic = node.resolve_topic_name(topic)
        self._node = node
        self._links: dict[str, _Link] = {}
        node.create_subscription(message_type, topic, partial(self._take, static=False), MOVING)
        node.create_subscription(message_type, f"{topic}_static", partial(self._take, static=True), STATIC)

    def is_published(self) -> bool:
        return bool(self._links) or self._node.count_publishers(self.topic) > 0

    def locate(self, child: str, frame: str) -> Sighting | None:
        """The origin of `child` in `frame`, or None if nothing joins the two."""
        origin = PoseStamped()
        origin.header.frame_id = child
        return self.transform(Sighting(origin, math.inf), frame) if child != frame else None

    def transform(self, seen: Sighting, frame: str) -> Sighting | None:
        """`seen` in `frame`, as old as the oldest transform on the way. None if nothing joins their frames."""
        up, down = self._ancestry(frame_name(seen.pose.header.frame_id)), self._ancestry(frame)
        if (common := next((name for name in up if name in down), None)) is None:
            return None
        rising = [self._links[name] for name in up[: up.index(common)]]
        falling = [self._links[name] for name in reversed(down[: down.index(common)])]
        position, rotation = _vector(seen.pose.pose.position), _rotation(seen.pose.pose.orientation)
        for link in rising:
            turn = _rotation(link.transform.rotation)
            position, rotation = turn.apply(position) + _vector(link.transform.translation), turn * rotation
        for link in falling:
            turn = _rotation(link.transform.rotation).inv()
            position, rotation = turn.apply(position) - turn.apply(_vector(link.transform.translation)), turn * rotation
        pose = PoseStamped(
            pose=Pose(position=_fill(Point, position), orientation=_fill(Quaternion, rotation.as_quat()))
        )
        pose.header.frame_id = frame
        return Sighting(pose, min([seen.heard_at, *(link.heard_at for link in rising + falling)]))

    def _ancestry(self, frame: str) -> list[str]:
        names = [frame]
        while (link := self._links.get(names[-1])) is not None and link.parent not in names:
            names.append(link.parent)
        return names

    def _take(self, message: Any, *, static: bool) -> None:
        heard_at = math.inf if static else time.monotonic()
        for each in message.transforms:
            shift, turn = each.transform.translation, each.transform.rotation
            if math.isfinite(shift.x + shift.y + shift.z + turn.x + turn.y + turn.z + turn.w):
                link = _Link(frame_name(each.header.frame_id), each.transform, heard_at)
                self._links[frame_name(each.child_frame_id)] = link


def _vector(vector: Any) -> list[float]:
    return [vector.x, vector.y, vector.z]


def _rotation(quaternion: Quaternion) -> Any:
    """A quaternion that was left at zero means no turn."""
    values = [*_vector(quaternion), quaternion.w]
    return Rotation.from_quat(values) if math.hypot(*values) > 1e-6 else Rotation.identity()


def _fill(message_type: Any, values: Any) -> Any:
    return message_type(**dict(zip("xyzw", map(float, values), strict=False)))
