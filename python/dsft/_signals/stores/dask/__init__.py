"""Dask arrays. Work goes to the chunks as plain tasks, and only its results come back."""
