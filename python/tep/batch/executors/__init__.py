"""Where a batch runs: worker processes on this machine, or a Dask cluster."""
