"""Keeping the records on disk."""
