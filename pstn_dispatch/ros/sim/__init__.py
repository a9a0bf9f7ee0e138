"""The parts of the simulated robots."""
