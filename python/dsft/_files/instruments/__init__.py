"""Instruments' own formats. Each is a list of named channels."""
