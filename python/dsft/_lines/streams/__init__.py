"""`tones` on each interval of a signal that is long, or still coming."""
