"""Stand-ins that behave as Nav2's NavigateToPose server and AMCL do, and the build of their interface packages."""

import hashlib
import math
import os
import shutil
import subprocess
import sys
import uuid
from importlib.metadata import version
from pathlib import Path

import rclpy
from action_msgs.msg import GoalStatus, GoalStatusArray
from geometry_msgs.msg import PoseWithCovarianceStamped, Transform, TransformStamped, Vector3
from nav_msgs.msg import Odometry
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future

from pstn_dispatch.plan.model import Place
from pstn_dispatch.ros.conversions import place_to_ros
from pstn_dispatch.ros.topics import LATCHED

PACKAGE = Path(__file__).parents[1] / "nav2_msgs_stand_in"
TF_PACKAGE = PACKAGE / "tf2_msgs"


def build_interfaces(cache, package=PACKAGE):
    """Builds a stand-in interface package, once for each ROS and source. Returns the folder to import it from."""
    sources = [path.read_bytes() for path in sorted(package.rglob("*")) if path.is_file()]
    ros = f"{sys.executable} {rclpy.__file__} {version('rclpy')}"
    folder = cache / hashlib.sha256(b"".join([ros.encode(), *sources])).hexdigest()[:12]
    if not (folder / "built").exists():
        shutil.rmtree(folder, ignore_errors=True)
        _run_cmake(package, folder / "build", folder / "install")
        shutil.rmtree(folder / "build")
        (folder / "built").touch()
    return next(folder.glob("install/**/*-packages"))


def _run_cmake(package, build, install):
    # ROS 2's wheels have no setup file that would set these.
    prefixes = os.pathsep.join(filter(None, [os.environ.get("AMENT_PREFIX_PATH"), sys.prefix]))
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"AMENT_PREFIX_PATH": prefixes, "CMAKE_PREFIX_PATH": prefixes, "PATH": path}
    options = [f"-DCMAKE_INSTALL_PREFIX={install}", f"-DPython3_EXECUTABLE={sys.executable}", "-DBUILD_TESTING=OFF"]
    for arguments in (["-S", package, "-B", build, *options], ["--build", build, "-j2"], ["--install", build]):
        subprocess.run(["cmake", *arguments], env=environment, check=True)


class _Freezable(ReentrantCallbackGroup):
    frozen = False

    def can_execute(self, entity):
        return not self.frozen


class Nav2Server:
    """Rejects goals while inactive. A new goal, or deactivation, aborts the current one with an empty result.

    With `deciding` set to a Future, it answers no goal before that is done.
    """

    def __init__(self, node, action_type, name, *, active=True):
        self.active, self.action_type = active, action_type
        self.goals, self.rejections = [], 0
        self.handle = self.deciding = None
        self._endings, self._group = {}, _Freezable()
        self._server = ActionServer(
            node,
            action_type,
            name,
            self._execute,
            callback_group=self._group,
            goal_callback=self._on_goal,
            handle_accepted_callback=self._on_accepted,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )

    @property
    def cancel_requested(self):
        return self.handle is not None and self.handle.is_cancel_requested

    def end(self, how, **result):
        """`how` is 'succeed', 'abort' or 'canceled'."""
        handle, self.handle = self.handle, None
        self._endings[bytes(handle.goal_id.uuid)].set_result((how, self.action_type.Result(**result)))

    def deactivate(self):
        self.active = False
        self.end("abort")

    def feed_back(self, place, remaining):
        feedback = self.action_type.Feedback(current_pose=place_to_ros(place), distance_remaining=float(remaining))
        self.handle.publish_feedback(feedback)

    def freeze(self, frozen=True):
        """Stay listed in DDS and answer nothing, as a killed process does until its lease runs out."""
        self._group.frozen = frozen

    def vanish(self):
        """Leave DDS, as at a lifecycle reset."""
        self._server.destroy()

    async def _on_goal(self, _):
        if self.deciding is not None:
            await self.deciding
        self.rejections += not self.active
        return GoalResponse.ACCEPT if self.active else GoalResponse.REJECT

    def _on_accepted(self, handle):
        if self.handle is not None:
            self.end("abort")
        self.handle = handle
        self.goals.append(handle.request)
        self._endings[bytes(handle.goal_id.uuid)] = Future()
        handle.execute()

    async def _execute(self, handle):
        how, result = await self._endings[bytes(handle.goal_id.uuid)]
        getattr(handle, how)()
        return result


class Nav2StatusTopic:
    """The status of Nav2's action, which lists the goals that have ended too."""

    def __init__(self, node, prefix):
        self._publisher = node.create_publisher(GoalStatusArray, f"{prefix}/navigate_to_pose/_action/status", LATCHED)
        self._goals = []

    def begin(self):
        self._goals.append(GoalStatus())
        self._goals[-1].goal_info.goal_id.uuid = list(uuid.uuid4().bytes)
        self.set(GoalStatus.STATUS_EXECUTING)

    def set(self, status, goal=-1):
        self._goals[goal].status = status
        self._publisher.publish(GoalStatusArray(status_list=self._goals))


class Localisation:
    """A robot's odometry, and AMCL: `map` to `odom` on TF, and a latched pose that is renewed only after 0.25 m.

    The odometry's origin is shifted and turned in the map. The test sets `place`.
    """

    ORIGIN = Place("odom", -3.0, 2.0, 2.0)

    def __init__(self, node, tf_type, place, prefix, *, tf_topic=None, frames="", odometry=True):
        self.place, self.localised = place, True
        self._tf_type, self._frames, self._told = tf_type, frames, None
        self._tf = node.create_publisher(tf_type, tf_topic or f"{prefix}/tf", 100)
        self._amcl = node.create_publisher(PoseWithCovarianceStamped, f"{prefix}/amcl_pose", LATCHED)
        self._odometry = node.create_publisher(Odometry, f"{prefix}/odom", 10) if odometry else None
        self._static = node.create_publisher(tf_type, f"{tf_topic or f'{prefix}/tf'}_static", LATCHED)
        self._static.publish(self._link(f"{frames}base_footprint", "base_link", Place("", 0, 0)))
        self._tell()
        node.create_timer(0.03, self._tell)

    def _tell(self):
        origin, place, odom = self.ORIGIN, self.place, f"{self._frames}odom"
        shift = complex(place.x - origin.x, place.y - origin.y) * complex(math.cos(origin.yaw), -math.sin(origin.yaw))
        travelled = Place("", shift.real, shift.imag, place.yaw - origin.yaw, odom)
        self._tf.publish(self._link(odom, "base_footprint", travelled))
        if self._odometry is not None:
            self._odometry.publish(_covariant(Odometry, travelled, child_frame_id=f"{self._frames}base_footprint"))
        if not self.localised:
            return
        self._tf.publish(self._link("map", "odom", origin))
        if self._told is None or math.hypot(place.x - self._told.x, place.y - self._told.y) > 0.25:
            self._told = place
            self._amcl.publish(_covariant(PoseWithCovarianceStamped, place))

    def _link(self, parent, child, place):
        shift, turn = Vector3(x=float(place.x), y=float(place.y)), place_to_ros(place).pose.orientation
        link = TransformStamped(
            child_frame_id=self._frames + child, transform=Transform(translation=shift, rotation=turn)
        )
        link.header.frame_id = parent
        return self._tf_type(transforms=[link])


def _covariant(kind, place, **fields):
    pose = place_to_ros(place)
    message = kind(header=pose.header, **fields)
    message.pose.pose = pose.pose
    return message
