"""An ir-sim world that looks, over ROS, like one navigation stack for each robot."""

from __future__ import annotations

import io
from collections.abc import Iterable
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node

from pstn_dispatch.plan.errors import InputError, Problem
from pstn_dispatch.plan.model import Place
from pstn_dispatch.ros import topics
from pstn_dispatch.ros.conversions import place_to_ros

FRAME = "map"


class World:
    """Subscribes to `<robot>/goal_pose`, and publishes the robot's true pose on `<robot>/odom`."""

    def __init__(self, node: Node, path: str, robots: Iterable[str], *, seed: int, show: bool) -> None:
        self._simulation, self._show = _load(path, seed, show), show
        self.step_time = float(self._simulation.step_time)
        bodies = {str(body.name): body for body in self._simulation.robot_list}
        self._odometry = []
        for robot in robots:
            if robot not in bodies:
                raise InputError([Problem(path, None, f"the world has no robot {robot!r}", "Add one of that name")])
            body = bodies[robot]
            body.set_goal(body.state[:3, 0].tolist())
            goals, poses = topics.robot_topic(robot, "goal_pose"), topics.robot_topic(robot, "odom")
            node.create_subscription(PoseStamped, goals, partial(_set_goal, body), topics.RELIABLE)
            self._odometry.append((body, node.create_publisher(Odometry, poses, topics.BEST_EFFORT)))

    def step(self) -> None:
        self._simulation.step()
        if self._show:
            self._simulation.render(0.001)

    def publish_poses(self, stamp: Time) -> None:
        for body, publisher in self._odometry:
            x, y, yaw = body.state[:3, 0]
            odometry = Odometry()
            odometry.header.stamp, odometry.header.frame_id = stamp, FRAME
            odometry.pose.pose = place_to_ros(Place("", x, y, yaw)).pose
            publisher.publish(odometry)


def _set_goal(body: Any, goal: PoseStamped) -> None:
    body.set_goal([goal.pose.position.x, goal.pose.position.y, 0.0])


def _load(path: str, seed: int, show: bool) -> Any:
    if not Path(path).is_file():  # ir-sim would make an empty world instead
        raise InputError([Problem(path, None, "there is no such file", "Give an ir-sim world")])
    try:
        # On import it prints which window toolkits it lacks, and standard output may be for JSON.
        with redirect_stdout(io.StringIO()):
            import irsim

            return irsim.make(str(Path(path).resolve()), headless=not show, seed=seed, log_level="CRITICAL")
    except ImportError as error:
        raise InputError([Problem(None, None, f"ir-sim is missing: {error}", "Install the extra [irsim]")]) from None
    except Exception as error:  # it has no error type of its own
        mend = "Give an ir-sim world, like config/irsim_world.yaml"
        raise InputError([Problem(path, None, f"ir-sim refuses this file with {error!r}", mend)]) from None
