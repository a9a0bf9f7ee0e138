"""Fixtures for tests over real DDS. Only a test that asks for one imports rclpy."""

import os
import uuid

import pytest


@pytest.fixture(scope="session")
def ros_domain():
    """Keeps this process and its children on this host, in a DDS domain of their own."""
    from pstn_dispatch.ros.sim.isolation import keep_discovery_on_this_host

    keep_discovery_on_this_host()
    # Above 101, a domain's ports fall among those that Linux hands out at random.
    os.environ["ROS_DOMAIN_ID"] = str(20 + os.getpid() % 60)


@pytest.fixture
def namespace(ros_domain):
    """A namespace that no other test uses."""
    return f"/test_{uuid.uuid4().hex[:8]}"


@pytest.fixture
def graph(namespace, tmp_path):
    """A node to look at a fleet from, and a way to start that fleet's processes."""
    from support.ros_graph import Graph

    with Graph(namespace, tmp_path) as opened:
        yield opened
