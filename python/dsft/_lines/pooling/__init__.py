"""Families whose members are too faint to be lines alone. Frequencies here are in bins."""
