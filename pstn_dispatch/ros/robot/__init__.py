"""The parts of the adapter, which drives a navigation stack."""
