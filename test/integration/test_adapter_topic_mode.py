"""Topic mode over real DDS."""

import math
from dataclasses import asdict, replace
from pathlib import Path

import pytest
import yaml
from geometry_msgs.msg import PoseStamped
from rclpy.qos import qos_profile_sensor_data
from support.adapter_rig import DOCK, PREFIX, ROBOT, Rig

from pstn_dispatch.msg import Arrival
from pstn_dispatch.plan.errors import InputError
from pstn_dispatch.ros.conversions import place_to_ros
from pstn_dispatch.ros.robot.adapter import AdapterSettings, make_adapter
from pstn_dispatch.ros.robot.topic_mode import POSE_TYPES

FAR = replace(DOCK, x=0.0)


class Stack:
    """Keeps telling where it is, and records its goals. The test moves it."""

    def __init__(self, node, place=FAR, pose_type="odometry", *, listening=True):
        self.place, self.goals = place, []
        self._node, self._type = node, POSE_TYPES[pose_type]
        self._poses = node.create_publisher(self._type, f"{PREFIX}/odom", qos_profile_sensor_data)
        self.timer = node.create_timer(0.02, self._tell)
        if listening:
            self.listen()

    def listen(self):
        self._node.create_subscription(PoseStamped, f"{PREFIX}/goal_pose", self.goals.append, 10)

    def _tell(self):
        pose = message = place_to_ros(self.place)
        if self._type is not PoseStamped:
            message = self._type(header=pose.header)
            message.pose.pose = pose.pose
        self._poses.publish(message)


@pytest.fixture
def rig(graph):
    return Rig(graph)


def start_adapter(rig, **settings):
    make_adapter(rig.node, AdapterSettings(**{"robot": ROBOT, "mode": "topic", **settings}))


def driving(rig, place=FAR, **settings):
    stack = Stack(rig.node, place, settings.get("pose_type", "odometry"))
    start_adapter(rig, **settings)
    rig.start()
    rig.wait_until(lambda: stack.goals)
    return stack


@pytest.mark.parametrize("pose_type", POSE_TYPES)
def test_arrival_is_seen_within_the_tolerance_and_not_outside_it(rig, pose_type):
    stack = driving(rig, replace(DOCK, x=DOCK.x + 0.4, y=DOCK.y + 0.4), pose_type=pose_type, xy_tolerance=0.5)
    assert rig.is_still_underway()
    stack.place = replace(DOCK, x=DOCK.x + 0.45, yaw=-2.0)
    assert rig.arrival().outcome == Arrival.SUCCEEDED
    assert stack.goals == [place_to_ros(DOCK)]


def test_the_heading_counts_when_asked_and_wraps_round(rig):
    stack = driving(rig, replace(DOCK, yaw=DOCK.yaw + 0.3), yaw_tolerance=0.2)
    assert rig.is_still_underway()
    stack.place = replace(DOCK, yaw=DOCK.yaw + 0.1 - math.tau)
    assert rig.arrival().outcome == Arrival.SUCCEEDED


def test_a_pose_in_another_frame_fails_the_drive_before_the_robot_moves(rig):
    stack = Stack(rig.node, replace(DOCK, frame="odom"))
    start_adapter(rig)
    rig.start()
    assert rig.arrival().outcome == Arrival.FAILED
    assert "'map'" in rig.arrival().detail
    assert "'odom'" in rig.arrival().detail
    assert stack.goals == []


def test_a_frame_that_changes_in_mid_drive_is_not_compared(rig):
    driving(rig).place = replace(DOCK, frame="odom")
    assert rig.arrival().outcome == Arrival.FAILED


def test_frames_that_are_declared_the_same_are_compared(rig):
    driving(rig, replace(DOCK, frame="/odom"), same_frames=("map", "odom"))
    assert rig.arrival().outcome == Arrival.SUCCEEDED


def test_the_goal_waits_for_a_stack_that_listens_late(rig):
    stack = Stack(rig.node, listening=False)
    start_adapter(rig)
    rig.start()
    assert rig.is_still_underway()
    stack.listen()
    rig.wait_until(lambda: stack.goals)
    assert stack.goals == [place_to_ros(DOCK)]


def test_a_pose_topic_that_falls_silent_fails_the_drive(rig):
    driving(rig, stack_timeout=1.5).timer.cancel()
    assert rig.arrival().outcome == Arrival.FAILED
    assert "no pose on" in rig.arrival().detail


def test_a_cancel_sends_the_robot_to_where_it_is(rig):
    stack = driving(rig)
    rig.cancel()
    assert rig.arrival().outcome == Arrival.CANCELLED
    rig.wait_until(lambda: len(stack.goals) == 2)
    assert stack.goals[1] == place_to_ros(FAR)


def test_a_task_with_no_goal_moves_nothing_and_can_be_cancelled(rig):
    stack = Stack(rig.node, DOCK)
    start_adapter(rig)
    rig.start("pack", goal=None)
    assert rig.is_still_underway()
    rig.cancel("pack")
    assert rig.arrival("pack").outcome == Arrival.CANCELLED
    assert stack.goals == []


@pytest.mark.parametrize(
    ("key", "value"),
    [("robot", ""), ("mode", "nav2"), ("pose_type", "tf"), ("goal_topic", "goal-pose"), ("pose_topic", "{name}/odom")],
)
def test_a_bad_parameter_is_named(rig, key, value):
    with pytest.raises(InputError, match=f"the parameter '{key}'"):
        start_adapter(rig, **{key: value})


def test_the_config_file_holds_the_defaults():
    config = yaml.safe_load((Path(__file__).parents[2] / "config/adapter.yaml").read_text())
    assert config["/**"]["ros__parameters"] == asdict(AdapterSettings()) | {"same_frames": ""}
