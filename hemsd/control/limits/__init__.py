"""The home's limits on power, and the room that is left under them."""
