"""Delivering decisions to robots, with no ROS: the protocol, the journal and the operator's actions."""
