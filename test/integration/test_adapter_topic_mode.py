"""Topic mode over real DDS."""

import math
import sys
from dataclasses import asdict, replace
from pathlib import Path

import pytest
import yaml
from action_msgs.msg import GoalStatus
from geometry_msgs.msg import PoseStamped
from rclpy.parameter import Parameter
from rclpy.qos import qos_profile_sensor_data
from support.adapter_rig import DOCK, PREFIX, ROBOT, Rig
from support.nav2_stand_in import Nav2StatusTopic

from pstn_dispatch.msg import Arrival
from pstn_dispatch.plan.errors import InputError
from pstn_dispatch.ros.conversions import place_to_ros
from pstn_dispatch.ros.process import steady_timer
from pstn_dispatch.ros.robot.adapter import AdapterSettings, make_adapter
from pstn_dispatch.ros.robot.locator import POSE_TYPES
from pstn_dispatch.ros.topics import LATCHED

FAR = replace(DOCK, x=0.0)
HALFWAY = replace(DOCK, x=2.0)
JUST_SHORT = replace(DOCK, x=3.45)


class Stack:
    """Keeps telling where it is, and records its goals. The test moves it."""

    def __init__(self, node, place=FAR, pose_type="odometry", *, listening=True):
        self.place, self.goals = place, []
        self._node, self._type = node, POSE_TYPES[pose_type]
        self._poses = node.create_publisher(self._type, f"{PREFIX}/odom", qos_profile_sensor_data)
        self.timer = steady_timer(node, 0.02, self._tell)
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
def rig(graph, monkeypatch):
    monkeypatch.setitem(sys.modules, "tf2_msgs.msg", None)  # as with ROS 2 from PyPI
    return Rig(graph)


def start_adapter(rig, **settings):
    make_adapter(rig.node, AdapterSettings(**{"robot": ROBOT, "mode": "topic", "resend_period": 0, **settings}))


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


def test_a_latched_pose_from_before_the_adapter_lets_the_goal_go_and_never_falls_silent(rig):
    poses, goals = rig.node.create_publisher(PoseStamped, f"{PREFIX}/odom", LATCHED), rig.listen_for_goals()
    poses.publish(place_to_ros(FAR))
    start_adapter(rig, pose_type="pose", stack_timeout=2.0)
    rig.start()
    rig.wait_until(lambda: goals)
    poses.publish(place_to_ros(HALFWAY))
    rig.wait_for_heartbeats(5)
    poses.publish(place_to_ros(DOCK))
    assert rig.arrival().outcome == Arrival.SUCCEEDED


def test_a_robot_whose_latched_pose_is_at_the_goal_has_arrived(rig):
    rig.node.create_publisher(PoseStamped, f"{PREFIX}/odom", LATCHED).publish(place_to_ros(DOCK))
    rig.listen_for_goals()
    start_adapter(rig, pose_type="pose")
    rig.start()
    assert rig.arrival().outcome == Arrival.SUCCEEDED


def test_a_goal_that_an_inactive_stack_dropped_is_repeated_until_the_robot_sets_off(rig):
    stack = driving(rig, resend_period=0.2)
    stack.place = replace(FAR, x=0.2)  # the end of the drive before
    rig.wait_until(lambda: len(stack.goals) >= 4)
    stack.place = HALFWAY
    rig.wait_for_heartbeats()
    sent = len(stack.goals)
    assert rig.is_still_underway()
    assert stack.goals == [place_to_ros(DOCK)] * sent


def test_a_robot_that_never_sets_off_fails_the_drive_and_is_told_to_stay(rig):
    stack = driving(rig, stack_timeout=1.5)
    assert rig.arrival().outcome == Arrival.FAILED
    assert "has not set off" in rig.arrival().detail
    rig.wait_until(lambda: len(stack.goals) == 2)
    assert stack.goals == [place_to_ros(DOCK), place_to_ros(FAR)]


def test_standing_does_not_count_while_simulated_time_is_paused(rig):
    rig.node.set_parameters([Parameter("use_sim_time", value=True)])
    stack = driving(rig, stack_timeout=1.5, resend_period=0.2)
    rig.wait_for_heartbeats(3)
    assert rig.is_still_underway()
    assert len(stack.goals) == 1


def test_a_robot_that_stands_on_the_way_is_warned_of_but_may_go_on(rig, capfd):
    stack = driving(rig, stack_timeout=1.5)
    stack.place = HALFWAY
    rig.wait_until(lambda: "2.00 m from its goal" in capfd.readouterr().err)
    stack.place = DOCK
    assert rig.arrival().outcome == Arrival.SUCCEEDED


def ended_by_nav2(rig, place, status, **settings):
    nav2, stack = Nav2StatusTopic(rig.node, PREFIX), driving(rig, **settings)
    nav2.begin()
    stack.place = place
    rig.wait_for_heartbeats(1)
    nav2.set(status)
    return stack


@pytest.mark.parametrize(
    ("status", "outcome", "detail"),
    [
        (GoalStatus.STATUS_ABORTED, Arrival.FAILED, "Nav2 aborted, 2.00 m from the goal"),
        (GoalStatus.STATUS_CANCELED, Arrival.CANCELLED, "someone else cancelled"),
        (GoalStatus.STATUS_SUCCEEDED, Arrival.FAILED, "as when given another one"),
    ],
)
def test_a_nav2_that_ends_elsewhere_ends_the_drive_and_is_left_alone(rig, status, outcome, detail):
    stack = ended_by_nav2(rig, HALFWAY, status)
    assert (rig.arrival().outcome, len(stack.goals)) == (outcome, 1)
    assert detail in rig.arrival().detail


def test_a_nav2_that_stops_just_short_is_sent_the_goal_again(rig):
    stack = ended_by_nav2(rig, JUST_SHORT, GoalStatus.STATUS_SUCCEEDED, resend_period=2.0)
    rig.wait_until(lambda: len(stack.goals) == 2)
    stack.place = DOCK
    assert (rig.arrival().outcome, stack.goals[1]) == (Arrival.SUCCEEDED, place_to_ros(DOCK))


def test_a_nav2_that_stays_short_fails_the_drive(rig):
    ended_by_nav2(rig, JUST_SHORT, GoalStatus.STATUS_SUCCEEDED, stack_timeout=2.0)
    assert "Nav2 has stopped 0.55 m from the goal" in rig.arrival().detail


def test_the_abort_of_an_earlier_goal_does_not_count(rig):
    nav2, stack = Nav2StatusTopic(rig.node, PREFIX), Stack(rig.node)
    nav2.begin()
    start_adapter(rig)
    rig.wait_for_heartbeats()
    rig.start()
    rig.wait_until(lambda: stack.goals)
    nav2.set(GoalStatus.STATUS_ABORTED)
    rig.wait_for_heartbeats()
    assert rig.is_still_underway()


def test_progress_is_by_the_distance_left(rig):
    stack = driving(rig, xy_tolerance=1.0)
    for x, share in [(1.0, 1 / 3), (-2.0, 0.0), (2.7, 0.9)]:
        stack.place = replace(DOCK, x=x)
        rig.wait_for_share(share)


def test_the_executable_logs_each_drives_start_and_end(rig, graph):
    Stack(rig.node, DOCK)
    adapter = graph.start("adapter_node", robot=ROBOT, mode="topic")
    rig.start()
    rig.wait_until(lambda: "drive: arrived" in adapter.log)
    assert "drive: attempt 1 drives to (4, 1.5) in map" in adapter.log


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
    [
        ("robot", ""),
        ("mode", "nav2"),
        ("pose_type", "tf"),
        ("goal_topic", "goal-pose"),
        ("pose_topic", "{name}/odom"),
        ("tf_topic", "t f"),
    ],
)
def test_a_bad_parameter_is_named(rig, key, value):
    with pytest.raises(InputError, match=f"the parameter '{key}'"):
        start_adapter(rig, **{key: value})


def test_the_config_file_holds_the_defaults():
    config = yaml.safe_load((Path(__file__).parents[2] / "config/adapter.yaml").read_text())
    assert config["/**"]["ros__parameters"] == asdict(AdapterSettings()) | {"same_frames": ""}
