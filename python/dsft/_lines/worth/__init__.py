"""How much each sample counts: by its error, by the noise that it shares, and not if it is wild."""
