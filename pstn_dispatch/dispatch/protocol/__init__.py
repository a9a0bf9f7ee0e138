"""Delivering each command once over a network that loses, repeats and reorders. No ROS and no clock."""
