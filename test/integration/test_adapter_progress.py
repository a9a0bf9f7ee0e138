"""Progress from Nav2's feedback."""

import math

import pytest
from geometry_msgs.msg import PoseStamped

from pstn_dispatch.plan.model import Place
from pstn_dispatch.ros.conversions import place_to_ros
from pstn_dispatch.ros.robot.progress import PathProgress


def at(x):
    return PoseStamped() if x is None else place_to_ros(Place("", x, 0))


def shares(*feedback):
    """For a goal at x = 10, and one (x, distance remaining) each second."""
    progress = PathProgress(at(10))
    return [progress.update(at(x), remaining, second) for second, (x, remaining) in enumerate(feedback)]


@pytest.mark.parametrize("remaining", [0.0, -1.0, math.nan, math.inf])
def test_a_distance_without_a_path_tells_nothing(remaining):
    assert shares((0, remaining), (1, 9)) == [None, pytest.approx(0.1)]


@pytest.mark.parametrize("left_over", [0.1, 50])
def test_the_path_to_the_previous_goal_is_no_progress(left_over):
    assert shares((0, left_over), (0, 10), (1, 9)) == pytest.approx([0, 0, 0.1])


def test_the_way_left_is_at_least_the_straight_line():
    assert shares((0, 0.1), (1, 0.1)) == pytest.approx([0, 0.1])


def test_a_passing_detour_is_ignored_and_a_lasting_one_counts():
    passing = shares((6, 4), (7, 3), (7, 19), (8, 2))
    assert passing == pytest.approx([0, 0.25, 0.25, 0.5])
    assert shares((6, 4), (7, 3), *[(7, 19)] * 4)[-1] == pytest.approx(0.05)


def test_jitter_and_a_leap_of_the_localisation_are_no_way_driven():
    assert set(shares(*[(0, 10), (0.02, 10)] * 50, (5, 5))) == {0}


def test_a_server_that_leaves_out_the_pose_is_judged_by_its_distance():
    assert shares((None, 8), (None, 6), (None, 2)) == pytest.approx([0, 0.25, 0.75])
