"""Telling people the plan, the states and the problems."""
