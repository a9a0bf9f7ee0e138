"""A NavigateToPose server that behaves as Nav2's does, and the build of its interface package."""

import hashlib
import os
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import rclpy
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.task import Future

PACKAGE = Path(__file__).parents[1] / "nav2_msgs_stand_in"


def build_interfaces(cache):
    """Builds the stand-in for nav2_msgs, once for each ROS and source. Returns the folder to import it from."""
    sources = [path.read_bytes() for path in sorted(PACKAGE.rglob("*")) if path.is_file()]
    ros = f"{sys.executable} {rclpy.__file__} {version('rclpy')}"
    folder = cache / hashlib.sha256(b"".join([ros.encode(), *sources])).hexdigest()[:12]
    if not (folder / "built").exists():
        shutil.rmtree(folder, ignore_errors=True)
        _run_cmake(folder / "build", folder / "install")
        shutil.rmtree(folder / "build")
        (folder / "built").touch()
    return next(folder.glob("install/**/*-packages"))


def _run_cmake(build, install):
    # ROS 2's wheels have no setup file that would set these.
    prefixes = os.pathsep.join(filter(None, [os.environ.get("AMENT_PREFIX_PATH"), sys.prefix]))
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"AMENT_PREFIX_PATH": prefixes, "CMAKE_PREFIX_PATH": prefixes, "PATH": path}
    options = [f"-DCMAKE_INSTALL_PREFIX={install}", f"-DPython3_EXECUTABLE={sys.executable}", "-DBUILD_TESTING=OFF"]
    for arguments in (["-S", PACKAGE, "-B", build, *options], ["--build", build, "-j2"], ["--install", build]):
        subprocess.run(["cmake", *arguments], env=environment, check=True)


class Nav2Server:
    """Rejects goals while inactive. A new goal, or deactivation, aborts the current one with an empty result."""

    def __init__(self, node, action_type, name, *, active=True):
        self.active, self.action_type = active, action_type
        self.goals, self.rejections = [], 0
        self.handle = None
        self._endings = {}
        self._server = ActionServer(
            node,
            action_type,
            name,
            self._execute,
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

    def crash(self):
        self._server.destroy()

    def _on_goal(self, _):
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
        handle.publish_feedback(self.action_type.Feedback())
        how, result = await self._endings[bytes(handle.goal_id.uuid)]
        getattr(handle, how)()
        return result
