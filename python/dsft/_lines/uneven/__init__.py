"""Lines that are fitted to samples at any times. Frequencies here are in bins: cycles a record."""
