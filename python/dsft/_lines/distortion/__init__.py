"""How clean a sine is."""
