"""Checks, errors, units, extras and memory: what every other folder may use."""
