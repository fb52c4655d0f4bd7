"""Prices that hemsd fetches itself. Nothing here is imported unless the settings name a service."""
