"""Deciding what each plug should be now."""
