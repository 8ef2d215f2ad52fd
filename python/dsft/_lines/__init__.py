"""The lines of a signal: how large they are, how they move, and how clean a tone is."""
