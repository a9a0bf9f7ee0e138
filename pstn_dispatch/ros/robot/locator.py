"""Finding where the robot is, from its pose topic or from TF."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from pstn_dispatch.ros import topics
from pstn_dispatch.ros.robot.geometry import distance, frame_name, is_finite
from pstn_dispatch.ros.robot.transforms import Sighting, TransformTree, tf_message_type

POSE_TYPES = {"odometry": Odometry, "pose": PoseStamped, "pose_with_covariance": PoseWithCovarianceStamped}

SHARED_TF = "/tf"
BASE_FRAMES = ("base_link", "base_footprint")
FRESH = 1.0  # seconds for which a pose is as good as TF
AGREEMENT = 1.0  # metres within which the shared tree and a pose speak of the same robot


@dataclass(frozen=True)
class PoseSources:
    """Where to look for the robot. `frame_prefix` marks its frames in a tree that robots share."""

    pose_topic: str
    pose_type: Any
    same_frames: Collection[str]
    tf_topic: str
    try_shared_tf: bool
    base_frame: str
    frame_prefix: str


class PoseTopic:
    """The last pose on a topic, which may be latched."""

    def __init__(self, node: Node, kind: Any, topic: str, on_pose: Callable[[], None]) -> None:
        self.name = node.resolve_topic_name(topic)
        self.child_frame = ""  # the robot's frame, which odometry names
        self._node, self._kind, self._on_pose = node, kind, on_pose
        self._last: Sighting | None = None
        self._latched = False
        self._latched_subscription: Any = None
        node.create_subscription(kind, topic, self._take, topics.BEST_EFFORT)

    @property
    def last(self) -> Sighting | None:
        """A latched pose holds for as long as its publisher is there."""
        return replace(self._last, heard_at=math.inf) if self._last and self._latched else self._last

    def look_for_latching(self) -> None:
        """A subscription that asks for a latched pose matches no other publisher, so it is made only on demand."""
        offers = (info.qos_profile for info in self._node.get_publishers_info_by_topic(self.name))
        offer = next((each for each in offers if each.durability == DurabilityPolicy.TRANSIENT_LOCAL), None)
        self._latched = offer is not None
        if offer is not None and self._latched_subscription is None:
            qos = QoSProfile(depth=1, durability=offer.durability, reliability=offer.reliability)
            self._latched_subscription = self._node.create_subscription(self._kind, self.name, self._take, qos)

    def _take(self, message: Any) -> None:
        if not isinstance(message, PoseStamped):
            self.child_frame = frame_name(getattr(message, "child_frame_id", ""))
            message = PoseStamped(header=message.header, pose=message.pose.pose)
        if is_finite(message.pose):
            self._last = Sighting(message, time.monotonic())
            self._on_pose()


class Locator:
    """Tells where the robot is in a goal's frame.

    A pose topic that keeps coming in that frame is taken as it is. Otherwise TF is asked: odometry drifts
    from the map, and a latched pose, such as AMCL's, lags behind the robot.
    """

    def __init__(self, node: Node, sources: PoseSources, on_pose: Callable[[], None]) -> None:
        self._node, self._sources = node, sources
        self._poses = PoseTopic(node, sources.pose_type, sources.pose_topic, on_pose)
        self._same_frames = set(map(frame_name, sources.same_frames))
        self._tf_type = tf_message_type()
        self._own_tree = None if self._tf_type is None else TransformTree(node, self._tf_type, sources.tf_topic)
        self._shared_tree: TransformTree | None = None

    def look_for_latching(self) -> None:
        self._poses.look_for_latching()

    def fresh_pose(self, frame: str) -> Sighting | None:
        """The pose topic's pose, if it needs no help from TF."""
        seen = self._pose_in(frame)
        return seen if seen is not None and 0 <= time.monotonic() - seen.heard_at < FRESH else None

    def locate(self, frame: str) -> Sighting | None:
        if (fresh := self.fresh_pose(frame)) is not None:
            return fresh
        told, by_tf = self._pose_in(frame), self._by_tf(frame)
        if told is None or by_tf is None:
            return told or by_tf
        return told if by_tf.heard_at < told.heard_at < math.inf else by_tf

    def is_hopeless(self, frame: str) -> bool:
        """Whether the pose is in another frame, with no TF to bring it over."""
        return self._own_tree is None and self._poses.last is not None and self._pose_in(frame) is None

    def describe_lack(self, frame: str) -> str:
        """Why there is no recent pose in `frame`, and the mend."""
        last = self._poses.last
        if last is not None and self._pose_in(frame) is None:
            lack = f"the goal is in the frame {frame!r} but {self._poses.name} is in {last.pose.header.frame_id!r}"
            mend = "if the two frames coincide, list both in 'same_frames'"
        else:
            lack, mend = f"there is no pose on {self._poses.name}", "check the parameters 'pose_topic' and 'pose_type'"
        if self._own_tree is None:
            return f"{lack}. Install tf2_msgs, so that the pose can be read from TF, or {mend}"
        base = self._sources.base_frame or self._poses.child_frame or BASE_FRAMES[0]
        return (
            f"{lack}, and {self._own_tree.topic} has no recent transform from {frame!r} to {base!r}. Check that the"
            f" robot is localised and the parameters 'tf_topic' and 'base_frame', or {mend}"
        )

    def _pose_in(self, frame: str) -> Sighting | None:
        if (last := self._poses.last) is None:
            return None
        frames = {frame_name(last.pose.header.frame_id), frame}
        return last if len(frames) == 1 or frames <= self._same_frames else None

    def _by_tf(self, frame: str) -> Sighting | None:
        if (own := self._own_tree) is None:
            return None
        if own.is_published() or not self._sources.try_shared_tf:
            return self._search(own, frame, BASE_FRAMES)
        if self._shared_tree is None:  # only on demand, as it may carry a whole fleet's transforms
            self._shared_tree = TransformTree(self._node, self._tf_type, SHARED_TF)
        # There, a plain `base_link` may be another robot's. It counts only where this robot's own pose bears it out.
        if (told := self._pose_in(frame)) is None:
            return self._search(self._shared_tree, frame, ())
        seen = self._search(self._shared_tree, frame, BASE_FRAMES)
        return seen if seen is not None and distance(seen.pose.pose, told.pose.pose) < AGREEMENT else None

    def _search(self, tree: TransformTree, frame: str, plain_names: Collection[str]) -> Sighting | None:
        if self._sources.base_frame:
            return tree.locate(frame_name(self._sources.base_frame), frame)
        prefixed = [f"{self._sources.frame_prefix}/{name}" for name in BASE_FRAMES]
        for base in filter(None, [self._poses.child_frame, *prefixed, *plain_names]):
            if (seen := tree.locate(base, frame)) is not None:
                return seen
        last = self._poses.last
        return None if last is None else tree.transform(last, frame)
