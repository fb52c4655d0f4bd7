"""Plug families, each in one file or folder: its settings, abilities, protocol and discovery."""
