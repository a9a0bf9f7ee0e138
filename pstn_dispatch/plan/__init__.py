"""What a plan is: tasks, events, constraints and durations."""
