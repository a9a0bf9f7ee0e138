"""Self-contained HTML pages about a plan or a run."""
