"""HDF5, Zarr, Dask and xarray arrays as signals. Their libraries are never imported unasked."""
