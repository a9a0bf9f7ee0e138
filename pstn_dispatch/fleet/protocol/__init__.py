"""The state machines that carry each command to its robot once, and its outcome back."""
