"""`tones`: distinct spectral lines, between the bins."""
