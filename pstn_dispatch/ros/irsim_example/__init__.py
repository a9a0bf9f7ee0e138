"""Robots that really drive, in ir-sim, behind the adapter's topic mode."""
