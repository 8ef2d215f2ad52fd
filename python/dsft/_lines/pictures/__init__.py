"""Power against frequency and time: `overview`, and the frames that it shares with `track`."""
