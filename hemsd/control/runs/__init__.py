"""Making runs, and following each one to its end."""
