"""Tables of any format: which column is the signal, and which tell the time."""
