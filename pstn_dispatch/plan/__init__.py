"""What a plan is: events, constraints and durations, and the files that hold them."""
