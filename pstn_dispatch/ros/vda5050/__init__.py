"""The parts of the VDA 5050 bridge."""
