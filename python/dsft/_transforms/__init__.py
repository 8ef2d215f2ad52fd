"""`sfft` and its kin: options, plans, the choice of method, and `Spectrum`."""
