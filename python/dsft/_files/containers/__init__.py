"""Files that hold named arrays: NumPy's, MATLAB's, HDF5, netCDF and Zarr."""
