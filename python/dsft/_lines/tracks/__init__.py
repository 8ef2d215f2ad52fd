"""`track`: lines through time."""
