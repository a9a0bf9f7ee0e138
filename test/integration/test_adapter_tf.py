"""Topic mode with the topics of a plain Nav2: odometry in its own frame, AMCL and TF."""

import importlib
import importlib.util
import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from geometry_msgs.msg import Quaternion, Transform, TransformStamped, Vector3
from scipy.spatial.transform import Rotation
from support.adapter_rig import DOCK, PREFIX, ROBOT, Rig
from support.nav2_stand_in import TF_PACKAGE, Localisation, build_interfaces

from pstn_dispatch.msg import Arrival
from pstn_dispatch.ros.robot.adapter import AdapterSettings, make_adapter
from pstn_dispatch.ros.robot.transforms import TransformTree

FAR = replace(DOCK, x=0.0)
AMCL = {"pose_topic": "{robot}/amcl_pose", "pose_type": "pose_with_covariance"}


@pytest.fixture(scope="module")
def tf_type(request):
    with pytest.MonkeyPatch.context() as patch:
        if importlib.util.find_spec("tf2_msgs") is None:
            patch.syspath_prepend(build_interfaces(request.config.cache.mkdir("tf2_msgs"), TF_PACKAGE))
        yield importlib.import_module("tf2_msgs.msg").TFMessage


@pytest.fixture
def rig(graph):
    return Rig(graph)


def start(rig, **settings):
    """The goals that the stack is sent."""
    goals = rig.listen_for_goals()
    make_adapter(rig.node, AdapterSettings(robot=ROBOT, mode="topic", resend_period=0, **settings))
    rig.start()
    return goals


@pytest.mark.parametrize(
    ("stack", "settings"),
    [
        pytest.param({}, {}, id="defaults"),
        pytest.param({"odometry": False}, {}, id="no odometry"),
        pytest.param({}, AMCL, id="amcl_pose"),
        pytest.param({"tf_topic": "/tf"}, {}, id="global tf"),
        pytest.param({"tf_topic": "/tf"}, AMCL, id="global tf and amcl_pose"),
        pytest.param({"tf_topic": "/tf", "frames": f"{PREFIX}/", "odometry": False}, {}, id="prefixed frames"),
        pytest.param(
            {"tf_topic": "frames", "frames": "my_", "odometry": False},
            {"tf_topic": "frames", "base_frame": "my_base_link"},
            id="named",
        ),
    ],
)
def test_arrival_is_seen_in_tf_where_amcls_last_pose_lies_short(rig, tf_type, stack, settings):
    robot = Localisation(rig.node, tf_type, replace(DOCK, x=DOCK.x - 0.47), PREFIX, **stack)
    goals = start(rig, yaw_tolerance=0.01, **settings)
    rig.wait_until(lambda: goals)
    rig.wait_for_share(0.0)
    assert not rig.arrivals
    robot.place = replace(DOCK, x=DOCK.x - 0.24)
    assert rig.arrival().outcome == Arrival.SUCCEEDED


def test_a_cancel_sends_the_robot_to_where_it_is_in_the_map(rig, tf_type):
    Localisation(rig.node, tf_type, FAR, PREFIX)
    goals = start(rig)
    rig.wait_until(lambda: goals)
    rig.cancel()
    rig.wait_until(lambda: len(goals) == 2)
    here = goals[1].pose.position
    assert (goals[1].header.frame_id, here.x, here.y) == ("map", pytest.approx(FAR.x), pytest.approx(FAR.y))


@pytest.mark.parametrize("settings", [{}, AMCL], ids=["no pose", "latched pose"])
def test_another_robot_on_the_global_tf_is_not_taken_for_this_one(rig, tf_type, settings):
    Localisation(rig.node, tf_type, DOCK, "other", tf_topic="/tf")
    Localisation(rig.node, tf_type, FAR, PREFIX, tf_topic="unheard", odometry=False)
    start(rig, stack_timeout=1.5, **settings)
    assert rig.arrival().outcome == Arrival.FAILED


def test_a_goal_in_a_frame_that_tf_lacks_is_never_sent(rig, tf_type):
    Localisation(rig.node, tf_type, FAR, PREFIX).localised = False
    goals = rig.listen_for_goals()
    make_adapter(rig.node, AdapterSettings(robot=ROBOT, mode="topic", stack_timeout=1.5))
    rig.start(goal=replace(DOCK, frame="hall"))
    assert (rig.arrival().outcome, goals) == (Arrival.FAILED, [])
    assert f"{PREFIX}/tf has no recent transform from 'hall'" in rig.arrival().detail


def test_localisation_that_falls_silent_fails_the_drive(rig, tf_type):
    robot = Localisation(rig.node, tf_type, FAR, PREFIX)
    goals = start(rig, stack_timeout=2.0)
    rig.wait_until(lambda: goals)
    robot.place, robot.localised = replace(DOCK, x=2.0), False
    assert "no recent transform" in rig.arrival().detail


def test_transforms_between_any_two_frames_agree_with_matrices(graph, tf_type):
    random = np.random.default_rng(0)
    in_root, links = {"f0": np.eye(4)}, []
    for child in range(1, 8):
        parent, shift, turn = f"f{random.integers(child)}", random.normal(size=3), random.normal(size=4)
        matrix = np.eye(4)
        matrix[:3, :3], matrix[:3, 3] = Rotation.from_quat(turn).as_matrix(), shift
        in_root[f"f{child}"] = in_root[parent] @ matrix
        rotation = Quaternion(**dict(zip("xyzw", turn.tolist(), strict=True)))
        translation = Vector3(**dict(zip("xyz", shift.tolist(), strict=True)))
        links.append(link(parent, f"f{child}", translation=translation, rotation=rotation))
    broken = [link("a", "b"), link("b", "a"), link("f0", "f1", translation=Vector3(x=math.nan))]
    tree, publisher = TransformTree(graph.node, tf_type, "tf"), graph.node.create_publisher(tf_type, "tf", 1)
    graph.node.create_timer(0.02, lambda: publisher.publish(tf_type(transforms=links + broken)))
    graph.wait_until(lambda: tree.locate("f1", "f0"))

    assert tree.locate("a", "f0") is None
    for child, frame in itertools.permutations(in_root, 2):
        expected, pose = np.linalg.inv(in_root[frame]) @ in_root[child], tree.locate(child, frame).pose.pose
        assert [getattr(pose.position, axis) for axis in "xyz"] == pytest.approx(expected[:3, 3])
        turn = Rotation.from_quat([getattr(pose.orientation, axis) for axis in "xyzw"])
        assert turn.as_matrix() == pytest.approx(expected[:3, :3])


def link(parent, child, **transform):
    stamped = TransformStamped(child_frame_id=child, transform=Transform(**transform))
    stamped.header.frame_id = parent
    return stamped
