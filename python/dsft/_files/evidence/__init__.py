"""Decides, for every format, among what a file says. Readers only collect that."""
