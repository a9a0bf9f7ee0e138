"""The report on a shift. Its journal is taken in a record at a time, so it may be of any length."""
