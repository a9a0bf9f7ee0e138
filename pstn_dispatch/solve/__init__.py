"""Algorithms on temporal networks: propagation, SREA and controllability."""
