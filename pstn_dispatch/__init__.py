"""Dispatch probabilistic temporal plans to a fleet of robots. Importing this needs no ROS."""

from pkgutil import extend_path

# From a checkout, this folder would hide the generated `msg` and `srv` of the installed package.
__path__ = extend_path(__path__, __name__)
__version__ = "0.1.0"
