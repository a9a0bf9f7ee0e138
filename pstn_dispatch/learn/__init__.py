"""Logs of durations, and the distributions that fit them."""
