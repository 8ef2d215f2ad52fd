"""From arrays to Matplotlib axes."""
