"""Distinct spectral lines, between the bins, from a sparse transform under a Hann-cubed window."""
