"""The parts of the dispatcher node."""
