"""Plane waves in images and volumes, between the bins."""
