"""Anything that gives samples, and what they cost."""
