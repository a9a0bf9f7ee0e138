"""Shared stations: who is in them, whose turn is next, and how to keep clear of deadlock."""
