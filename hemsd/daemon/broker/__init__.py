"""Reaching the MQTT broker."""
