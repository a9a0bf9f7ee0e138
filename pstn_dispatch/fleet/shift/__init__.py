"""What a run needs in order to take orders, and to stay up."""
