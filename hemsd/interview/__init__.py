"""The questions of the set-up, and what follows from their answers. Nothing here knows of a terminal."""
