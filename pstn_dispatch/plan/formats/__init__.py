"""The files that hold plans: reading, writing and editing them."""
