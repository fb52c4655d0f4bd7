"""The problem as arrays: every place that a job may take, and what it costs and uses there."""
