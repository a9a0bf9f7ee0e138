"""The ways in which the adapter drives a navigation stack."""
