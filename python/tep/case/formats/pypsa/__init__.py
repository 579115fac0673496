"""PyPSA's CSV folders and netCDF files."""
