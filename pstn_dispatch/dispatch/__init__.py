"""Deciding: the Dispatcher, its policies and the success estimate."""
