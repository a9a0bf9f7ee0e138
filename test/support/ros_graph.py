"""A test's own node, and the processes of the fleet that it looks at."""

import importlib
import json
import multiprocessing
import os
import sys
import time
from pathlib import Path

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import Trigger

from pstn_dispatch.msg import Arrival, DispatcherStatus, RobotState, StartCommand
from pstn_dispatch.plan.names import topic_name
from pstn_dispatch.ros import topics
from pstn_dispatch.ros.robot_link import RobotLink

PATIENCE = 120
# As between real hosts. Over Fast DDS's shared memory, a killed process's successor may never hear its peers.
PROFILE = str(Path(__file__).with_name("loopback_udp.xml"))
OVER_UDP = {
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
    "FASTDDS_DEFAULT_PROFILES_FILE": PROFILE,
    "FASTRTPS_DEFAULT_PROFILES_FILE": PROFILE,
}

# Each node is a process of its own, forked from one that has done the slow imports and never started DDS.
_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["support.warm_up"])


class NodeProcess:
    def __init__(self, module, namespace, parameters, folder):
        name = f"{module}-{time.monotonic_ns()}"
        self._log, file = folder / f"{name}.log", folder / f"{name}.yaml"
        self._log.touch()
        file.write_text(json.dumps({"/**": {"ros__parameters": parameters or {"seed": 0}}}, default=str))
        args = [module, "--ros-args", "--disable-external-lib-logs", "--params-file", str(file)]
        args += ["-r", f"__ns:={namespace}", "-r", f"/clock:={namespace}/clock"]
        args += ["-r", f"/diagnostics:={namespace}/diagnostics"]
        # The fork server is started with this path, from which it imports `support`.
        os.environ["PYTHONPATH"], before = os.pathsep.join(sys.path), os.environ.get("PYTHONPATH", "")
        self.process = _FORKS.Process(target=_node_main, args=(module, args, dict(os.environ), str(self._log)))
        self.process.start()
        os.environ["PYTHONPATH"] = before

    @property
    def log(self):
        return self._log.read_text()

    @property
    def status(self):
        return self.process.exitcode

    def kill(self):
        self.process.kill()
        self.process.join()

    def stop(self):
        self.process.terminate()
        self.process.join(10)
        self.kill()


def _node_main(module, args, environment, log):
    os.environ.update(environment)
    for stream in (1, 2):
        os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND), stream)
    sys.exit(importlib.import_module(f"pstn_dispatch.ros.{module}").main(args))


class Graph:
    """All callbacks run in the test's own thread, inside `wait_until`."""

    def __init__(self, namespace, folder):
        self.namespace, self.folder, self.processes = namespace, folder, []
        self._context = rclpy.Context()
        rclpy.init(args=[], context=self._context, signal_handler_options=SignalHandlerOptions.NO)
        self.node = Node("test", namespace=namespace, context=self._context, start_parameter_services=False)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self.statuses = self.listen(DispatcherStatus, topics.STATUS, topics.LATCHED)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:
            if process.status is None:
                process.process.terminate()
        for process in self.processes:
            process.stop()
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()
        for process in self.processes:
            assert "Traceback" not in process.log, process.log

    def start(self, module, namespace=None, **parameters):
        self.processes.append(NodeProcess(module, namespace or self.namespace, parameters, self.folder))
        return self.processes[-1]

    def dispatcher(self, **parameters):
        return self.start("dispatcher_node", **{"estimate_success": False, "discovery_time": 0.2, **parameters})

    def sim_robots(self, **parameters):
        return self.start("sim_robots_node", **parameters)

    def host(self, make_node):
        """Run `make_node(**node_options)` in the test's own process."""
        node = make_node(namespace=self.namespace, context=self._context)
        self._executor.add_node(node)
        return node

    def spin_once(self, pause=0.0):
        self._executor.spin_once(timeout_sec=pause)

    def wait_until(self, condition, pause=0.02):
        give_up = time.monotonic() + PATIENCE
        while not (result := condition()):
            if time.monotonic() > give_up:
                raise AssertionError("\n".join(["still waiting", *(process.log for process in self.processes)]))
            self.spin_once(pause)
        return result

    def wait_for_exit(self, process):
        self.wait_until(lambda: process.status is not None)
        return process.status

    def wait_for_status(self, condition):
        self.wait_until(lambda: self.statuses and condition(self.statuses[-1]))
        return self.statuses[-1]

    def wait_for_state(self, state):
        return self.wait_for_status(lambda status: status.state == state)

    def let_statuses_pass(self, count=3):
        """Gives the dispatcher time, by its own measure, to do what it must not."""
        target = len(self.statuses) + count
        self.wait_until(lambda: len(self.statuses) >= target)
        return self.statuses[-1]

    def listen(self, kind, topic, qos=100):
        heard = []
        self.node.create_subscription(kind, topic, heard.append, qos)
        return heard

    def publisher(self, kind, topic):
        """One that has found a subscriber."""
        publisher = self.node.create_publisher(kind, topic, 100)
        self.wait_until(publisher.get_subscription_count)
        return publisher

    def call(self, service, request=None, kind=Trigger):
        client = self.node.create_client(kind, f"dispatcher/{service}")
        self.wait_until(client.service_is_ready)
        answer = client.call_async(request or kind.Request())
        self.wait_until(answer.done)
        return answer.result()


class SmallestRobot:
    """Default QoS, no heartbeat, and an Arrival with only `task`. It answers at once, or when told to."""

    def __init__(self, graph, name, answers=True):
        self.commands = []
        self._answers = answers
        self.arrivals = graph.node.create_publisher(Arrival, f"{topic_name(name)}/arrival", 10)
        self.subscription = graph.node.create_subscription(
            StartCommand, f"{topic_name(name)}/start_command", self._obey, 10
        )

    @property
    def tasks(self):
        return [command.task for command in self.commands]

    def _obey(self, command):
        self.commands.append(command)
        if self._answers:
            self.arrivals.publish(Arrival(task=command.task))


class ScriptedRobot:
    """A robot with a heartbeat that does nothing by itself. While `mute`, nothing that it says is heard."""

    def __init__(self, graph, name, boot_id="boot", uptime=100.0):
        self.commands = graph.listen(StartCommand, f"{name}/start_command")
        self.state, self.born, self.mute = RobotState(boot_id=boot_id, ended=True), time.monotonic() - uptime, False
        self._states = graph.node.create_publisher(RobotState, f"{name}/robot_state", 10)
        self._arrivals = graph.node.create_publisher(Arrival, f"{name}/arrival", 10)
        graph.node.create_timer(0.1, self._beat)

    def take(self, command):
        self.state.run_id, self.state.task, self.state.attempt = command.run_id, command.task, command.attempt
        self.state.ended = False

    def arrive(self, age=0.0):
        state, self.state.ended = self.state, True
        key = {"run_id": state.run_id, "task": state.task, "attempt": state.attempt}
        self._arrivals.publish(Arrival(**key, age=age, uptime=time.monotonic() - self.born))

    def _beat(self):
        self.state.uptime = time.monotonic() - self.born
        if not self.mute:
            self._states.publish(self.state)


class LinkedRobot:
    """A robot on RobotLink. Given `seconds`, each task takes that long; otherwise the test ends it."""

    def __init__(self, graph, name, seconds=None, diary=None):
        self.commands, self.cancelled = [], []
        self._node, self._seconds, self._diary = graph.node, seconds, [] if diary is None else diary
        self.link = RobotLink(graph.node, name, self._obey, self._cancel, heartbeat_period=0.2)

    @property
    def tasks(self):
        return [command.task for command in self.commands]

    def finish(self, *how, **more):
        self._diary.append(f"{self.link.command.task} ends")
        assert self.link.finish(self.link.command, *how, **more)

    def _obey(self, command):
        self.commands.append(command)
        self._diary.append(f"{command.task} starts")
        if self._seconds is not None:

            def arrive():
                self._node.destroy_timer(timer)
                self.finish()

            timer = self._node.create_timer(self._seconds, arrive)

    def _cancel(self, command):
        self.cancelled.append(command.task)
        self.link.finish(command, Arrival.CANCELLED)
