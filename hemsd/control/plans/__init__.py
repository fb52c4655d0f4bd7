"""Asking the planner, and turning its answer into a plan with reasons."""
