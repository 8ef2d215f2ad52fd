"""The lines of many signals, each alone or as channels of one thing."""
