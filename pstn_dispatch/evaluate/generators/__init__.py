"""Families of random plans."""
