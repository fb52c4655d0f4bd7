"""A day in a simulated home, on the real daemon."""

from hemsd.moved import old_names

__getattr__ = old_names(__name__)
