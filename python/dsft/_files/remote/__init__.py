"""Files on web servers and in object stores, read by ranges through fsspec."""
