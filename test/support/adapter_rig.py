"""The adapter on real DDS, between a test that plays the dispatcher and a stand-in navigation stack."""

from geometry_msgs.msg import PoseStamped

from pstn_dispatch.msg import Arrival, CancelCommand, Receipt, RobotCondition, RobotState, StartCommand, TaskProgress
from pstn_dispatch.plan.model import Place
from pstn_dispatch.plan.names import topic_name
from pstn_dispatch.ros.conversions import place_to_ros
from pstn_dispatch.ros.process import steady_timer
from pstn_dispatch.ros.topics import BEST_EFFORT

ROBOT = "amr-01"
PREFIX = topic_name(ROBOT)
DOCK = Place("dock", 4.0, 1.5, 1.0)


class Rig:
    def __init__(self, graph):
        self.node, self.wait_until = graph.node, graph.wait_until
        self.arrivals, self.states = {}, []
        self.progress = graph.listen(TaskProgress, f"{PREFIX}/progress", BEST_EFFORT)
        self.conditions = graph.listen(RobotCondition, f"{PREFIX}/condition", BEST_EFFORT)
        self._listen = graph.listen
        self._starts = self.node.create_publisher(StartCommand, f"{PREFIX}/start_command", 10)
        self._cancels = self.node.create_publisher(CancelCommand, f"{PREFIX}/cancel_command", 10)
        self._receipts = self.node.create_publisher(Receipt, f"{PREFIX}/receipt", 10)
        self.node.create_subscription(Arrival, f"{PREFIX}/arrival", self._on_arrival, 10)
        self.node.create_subscription(RobotState, f"{PREFIX}/robot_state", self.states.append, 10)

    def start(self, task="drive", goal=DOCK):
        """Sends the command until it is acknowledged, as the dispatcher does."""
        command = StartCommand(run_id="run", task=task, attempt=1, has_goal=goal is not None)
        if goal is not None:
            command.goal = place_to_ros(goal)
        resend = steady_timer(self.node, 0.05, lambda: self._starts.publish(command))
        self.wait_until(lambda: any(state.task == task for state in self.states))
        self.node.destroy_timer(resend)

    def cancel(self, task="drive"):
        self.wait_until(self._cancels.get_subscription_count)
        self._cancels.publish(CancelCommand(run_id="run", task=task, attempt=1))

    def arrival(self, task="drive"):
        self.wait_until(lambda: task in self.arrivals)
        return self.arrivals[task]

    def listen_for_goals(self):
        return self._listen(PoseStamped, f"{PREFIX}/goal_pose")

    def wait_for_share(self, share):
        self.wait_until(lambda: self.progress and abs(self.progress[-1].share - share) < 0.01)

    def wait_for_heartbeats(self, count=2):
        """Gives the adapter time, by its own measure, to do what it must not."""
        target = len(self.states) + count
        self.wait_until(lambda: len(self.states) >= target)

    def is_still_underway(self):
        self.wait_for_heartbeats()
        return not self.states[-1].ended

    def _on_arrival(self, arrival):
        self.arrivals.setdefault(arrival.task, arrival)
        self._receipts.publish(Receipt(run_id="run", task=arrival.task, attempt=1))
