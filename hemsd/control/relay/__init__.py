"""One plug's relay: what it was told, what it has said, and who changed it."""
