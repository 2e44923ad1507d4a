"""Symbol timing recovery."""
